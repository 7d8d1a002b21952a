"""Apache Kafka, as one KRaft node."""

import os
import shutil
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from earmark.stack.child import Child
from earmark.stack.jars import ensure_jars
from earmark.stack.ports import LOOPBACK, accepts_connections, free_port
from earmark.stack.programs import JAVA, ensure_program

# Earmark keeps no truth in Kafka, so an erased broker may come back as the same cluster. Clients
# that outlive it then have no reason to refuse it.
CLUSTER_ID = "ZWFybWFyay1lbWJlZGRlZA"
JAVA_OPTIONS = (
    "-Xms64m",
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-XX:+ExitOnOutOfMemoryError",
    "--enable-native-access=ALL-UNNAMED",
    "--sun-misc-unsafe-memory-access=allow",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ssXXX",
)
SCRAM_MECHANISMS = ("SCRAM-SHA-256", "SCRAM-SHA-512")


@dataclass(frozen=True)
class SaslUser:
    """May sign in by PLAIN or SCRAM. Both fields are letters and digits."""

    name: str
    password: str


class Kafka(Child):
    """Keeps its state in `kafka/`, and its port from one start to the next.

    With `sasl`, a second listener at `sasl_servers` admits that user alone.
    """

    def __init__(
        self,
        data_dir: Path,
        port: int | None = None,
        *,
        sasl: SaslUser | None = None,
        jars: list[Path] | None = None,
        java_bin_dir: Path | None = None,
    ) -> None:
        super().__init__("kafka", data_dir)
        self.folder = data_dir / "kafka"
        self._topics = self.folder / "data"
        self._port_file = self.folder / "port"
        earlier = self._port_file.read_text() if self._port_file.exists() else ""
        self.port = port or free_port(int(earlier) if earlier.isdigit() else None, in_a_row=3)
        self._sasl = sasl
        self._jars = jars or ensure_jars()
        self._runtime = (java_bin_dir or ensure_program(JAVA)) / JAVA.command

    @property
    def servers(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    @property
    def sasl_servers(self) -> str:
        return f"{LOOPBACK}:{self.port + 2}"

    def launch(self) -> None:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._port_file.write_text(str(self.port))
        if not self._topics.exists():
            self._format()
        self._spawn(self._java("kafka.Kafka", self._configure(self._topics)), cwd=self.folder)

    def is_ready(self) -> bool:
        # The broker opens its listeners last.
        ports = [self.port, self.port + 2] if self._sasl else [self.port]
        return all(map(accepts_connections, ports))

    def erase(self) -> None:
        """Kills the broker and loses every topic and offset. `start` brings up an empty one."""
        self.kill()
        shutil.rmtree(self._topics, ignore_errors=True)

    def _format(self) -> None:
        """Formats beside the real folder, so that an interrupted first start leaves none."""
        draft = self.folder / "data.new"
        shutil.rmtree(draft, ignore_errors=True)
        options = ["--cluster-id", CLUSTER_ID, "--config", self._configure(draft)]
        if user := self._sasl:
            for mechanism in SCRAM_MECHANISMS:
                options += [
                    "--add-scram",
                    f"{mechanism}=[name={user.name},password={user.password}]",
                ]
        self._set_up(self._java("kafka.tools.StorageTool", "format", *options), cwd=self.folder)
        draft.rename(self._topics)

    def _configure(self, topics: Path) -> str:
        controller = f"{LOOPBACK}:{self.port + 1}"
        listeners = f"PLAINTEXT://{self.servers}"
        if self._sasl:
            listeners += f",SASL://{self.sasl_servers}"
        properties = {
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"1@{controller}",
            # Relative to the folder that it runs in: this setting splits a path at its commas.
            "log.dirs": topics.name,
        } | (_sasl_properties(self._sasl) if self._sasl else {})
        path = self.folder / "server.properties"
        path.write_text(
            files(__package__).joinpath("kafka.properties").read_text()
            + "".join(f"{name}={value}\n" for name, value in properties.items())
        )
        return path.name

    def _java(self, main_class: str, *arguments: str) -> list[str | Path]:
        class_path = os.pathsep.join(map(str, self._jars))
        return [self._runtime, *JAVA_OPTIONS, "-cp", class_path, main_class, *arguments]


def _sasl_properties(user: SaslUser) -> dict[str, str]:
    package = "org.apache.kafka.common.security"
    modules = dict.fromkeys(SCRAM_MECHANISMS, f"{package}.scram.ScramLoginModule required;")
    modules["PLAIN"] = (
        f'{package}.plain.PlainLoginModule required user_{user.name}="{user.password}";'
    )
    return {"sasl.enabled.mechanisms": ",".join(modules)} | {
        f"listener.name.sasl.{mechanism.lower()}.sasl.jaas.config": module
        for mechanism, module in modules.items()
    }
