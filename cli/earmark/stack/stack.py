"""Starting everything that Earmark needs on one machine, in order."""

import asyncio
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import SecretStr

from earmark.stack.env_file import EnvFile
from earmark.stack.jars import JarsUnavailable, ensure_jars
from earmark.stack.kafka import Kafka
from earmark.stack.lease import Lease, Purpose
from earmark.stack.leftovers import end_leftovers, janitor
from earmark.stack.log_echo import LogEcho
from earmark.stack.ports import LOOPBACK, free_port, require_free
from earmark.stack.postgres import Postgres
from earmark.stack.processes import Processes
from earmark.stack.programs import JAVA, POSTGRES, Program, ProgramUnavailable, ensure_program
from earmark.stack.schema import prepare_stores
from earmark.stack.services import ServiceName, ServiceProcess
from earmark.terminal import say, step
from earmark_core.errors import EarmarkError
from earmark_core.settings import load_settings
from earmark_core.settings.mistakes import find_mistakes
from earmark_engine.models import ensure_model

WATCH_SECONDS = 0.25


class Stack:
    def __init__(self, lease: Lease, port: int) -> None:
        self.settings = load_settings()
        self.api_url = f"http://{LOOPBACK}:{port}"
        self.webhook_url = f"http://{LOOPBACK}:{port + 1}/v1/webhooks/elevenlabs"
        self.processes = Processes()
        self._purpose = lease.purpose
        self._data_dir = lease.data_dir
        self._ports = {ServiceName.API: port, ServiceName.INGEST: port + 1}
        self._addresses: dict[str, str] = {}
        self._echoes: list[LogEcho] = []

    def start(self) -> None:
        for mistake in find_mistakes():
            say(f"Warning: {mistake}")
        if self._purpose is not Purpose.STORES:
            self._check_ports()
        env_file = EnvFile(self._data_dir)
        earlier = env_file.withdraw_addresses()
        # A shell that has sourced the file still holds them, and they are not the user's choice.
        # The bus may be: the file repeats that choice for other shells.
        for name, _ in earlier.items() & os.environ.items():
            if name != "EARMARK_BUS":
                del os.environ[name]
        self.settings = load_settings()
        if self._purpose is Purpose.LOOK:
            self._addresses |= earlier
        else:
            self._place_engine(earlier.get("EARMARK_ENGINE_URL", ""))
        self._start_stores()
        env_file.provide(self._addresses)
        self.settings = load_settings()
        if self._purpose is not Purpose.STORES:
            self._start_services()

    def echo_logs(self) -> None:
        for echo in self._echoes:
            echo.catch_up()

    def _check_ports(self) -> None:
        cure = "Free it, or choose another with --port: the API takes that one and ingest the next."
        for port in self._ports.values():
            require_free(port, cure)
        for port in filter(None, map(self._metrics_port, ServiceName)):
            require_free(port, "Metrics take a port a service, from EARMARK_METRICS_PORT upwards.")

    def _place_engine(self, earlier_url: str) -> None:
        if not self.settings.engine_webhook_url:
            self._addresses["EARMARK_ENGINE_WEBHOOK_URL"] = self.webhook_url
        if not self.settings.engine_url:
            port = free_port(urlsplit(earlier_url).port)
            self._addresses["EARMARK_ENGINE_URL"] = f"http://{LOOPBACK}:{port}"
            if "local" in self.settings.provider_order:
                self._ports[ServiceName.ENGINE] = port

    def _start_stores(self) -> None:
        changes: dict[str, object] = {}
        stores: list[Kafka | Postgres] = []
        if self._purpose is Purpose.LOOK:
            changes["bus"] = "postgres"
        elif self.settings.bus == "postgres":
            # A command in another shell may lack the variable.
            self._addresses["EARMARK_BUS"] = "postgres"
        elif not self.settings.kafka_bootstrap_servers:
            if kafka := self._embedded_kafka():
                stores.append(kafka)
                changes["kafka_bootstrap_servers"] = kafka.servers
                self._addresses["EARMARK_KAFKA_BOOTSTRAP_SERVERS"] = kafka.servers
            else:
                changes["bus"] = self._addresses["EARMARK_BUS"] = "postgres"
        if not self.settings.database_url:
            stores.append(postgres := Postgres(self._data_dir, bin_dir=self._postgres_bin_dir()))
            changes["database_url"] = SecretStr(postgres.url)
            self._addresses["EARMARK_DATABASE_URL"] = postgres.url
        names = " and ".join(store.name.title() for store in stores)
        with step(f"Starting {names}" if stores else "Checking the stores"):
            self.processes.launch(*stores)
            self.processes.wait_until_ready()
            asyncio.run(prepare_stores(self.settings.model_copy(update=changes)))

    def _embedded_kafka(self) -> Kafka | None:
        try:
            with step("Downloading Apache Kafka", at_once=False) as show:
                jars = ensure_jars(lambda done, total: show(f"{done} of {total} files"))
            java_bin_dir = self._download(JAVA)
        except (JarsUnavailable, ProgramUnavailable) as error:
            say(f"Going on with the Postgres bus, in place of Kafka: {error}.")
            return None
        return Kafka(self._data_dir, jars=jars, java_bin_dir=java_bin_dir)

    def _postgres_bin_dir(self) -> Path:
        if given := self.settings.postgres_bin_dir:
            given = given.expanduser().absolute()
            for command in ("initdb", "postgres"):
                if not shutil.which(given / command):
                    raise EarmarkError(f"EARMARK_POSTGRES_BIN_DIR: {given} has no `{command}`.")
            return given
        try:
            return self._download(POSTGRES)
        except ProgramUnavailable as error:
            raise EarmarkError(
                f"{error}. Try again, or set EARMARK_CONDA_FORGE_URL to a mirror, "
                "EARMARK_POSTGRES_BIN_DIR to an installed Postgres, or EARMARK_DATABASE_URL."
            ) from None

    def _download(self, program: Program) -> Path:
        mirror = self.settings.conda_forge_url
        with step(f"Downloading {program.title}", at_once=False) as show:
            return ensure_program(program, show, mirror.get_secret_value() if mirror else None)

    def _start_services(self) -> None:
        absent = {ServiceName.API} | ({ServiceName.ENGINE} - self._ports.keys())
        behind = [] if self._purpose is Purpose.LOOK else sorted(set(ServiceName) - absent)
        if ServiceName.ENGINE in behind:
            with step("Preparing the speech model", at_once=False) as show:
                ensure_model(self.settings.whisper_model, show)
        with step("Starting the services"):
            # The API comes last, so that its /readyz speaks for the whole stack.
            for names in (behind, [ServiceName.API]):
                services = [self._service(name) for name in names]
                self._echoes += [LogEcho(service.log) for service in services]
                self.processes.launch(*services)
                self.processes.wait_until_ready()

    def _service(self, name: ServiceName) -> ServiceProcess:
        environment = os.environ | self._addresses | {"EARMARK_DATA_DIR": str(self._data_dir)}
        if port := self._metrics_port(name):
            environment["EARMARK_METRICS_PORT"] = str(port)
        if self.settings.log_format == "auto" and sys.stderr.isatty():
            environment["EARMARK_LOG_FORMAT"] = "text"
        process = ServiceProcess(name, self._data_dir, environment, self._ports.get(name))
        if name is ServiceName.KICKOFF:
            process.stop_seconds += self.settings.drain_seconds
        return process

    def _metrics_port(self, name: ServiceName) -> int | None:
        first = self.settings.metrics_port
        return first and first + list(ServiceName).index(name)


@contextmanager
def running_stack(lease: Lease, port: int) -> Iterator[Stack]:
    """Call it from the main thread: SIGTERM and a hang-up then act as Ctrl-C does."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under nohup.
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    end_leftovers(lease.data_dir)
    stack = Stack(lease, port)
    with janitor(lease.data_dir):
        try:
            stack.start()
            lease.announce(stack.api_url)
            yield stack
        finally:
            with suppress(OSError):  # A full disk must not keep the children running.
                lease.announce(None)
            stack.processes.stop()
