"""A compose file's containers as processes. Only hosts, ports and paths are changed."""

import os
import re
import subprocess
from pathlib import Path

from earmark.stack.child import Child
from earmark.stack.ports import LOOPBACK, accepts_connections, free_port
from tests.deployment.compose import PATH, ROOT

DATA_DIR = Path(re.search(r"EARMARK_DATA_DIR=(\S+)", (ROOT / "Dockerfile").read_text())[1])
# What the engine needs to find the model that other tests have cached, or to download it.
_OF_THE_HOST = re.compile(r"HOME|TMPDIR|XDG_CACHE_HOME|HF_.*|SSL_CERT_.*|(?i:.*_proxy)")


def distinct_ports(count):
    ports = set()
    while len(ports) < count:
        ports.add(free_port())
    return list(ports)


class Container(Child):
    """`network` maps what the file says to what is here: `{"engine:8080": "127.0.0.1:20001"}`."""

    def __init__(self, name, definition, folder, network, port=0, metrics_port=0):
        super().__init__(name, folder)
        self.port, self.metrics_port = port, metrics_port
        self._definition = definition
        self._network = network | {f"{LOOPBACK}:8080": f"{LOOPBACK}:{port}"}
        self._whole = {"0.0.0.0": LOOPBACK, "8080": str(port), "9090": str(metrics_port)}
        self._root = folder / "containers" / name
        self._root.mkdir(parents=True)
        for volume in definition.get("volumes", []):
            self._mount(*volume.split(":"))

    @property
    def command(self):
        return [self._mapped(word) for word in self._definition["command"]]

    @property
    def environment(self):
        given = {name: self._mapped(it) for name, it in self._definition["environment"].items()}
        host = {name: value for name, value in os.environ.items() if _OF_THE_HOST.fullmatch(name)}
        return host | {"PATH": PATH, "EARMARK_DATA_DIR": str(self._root)} | given

    @property
    def exit_status(self):
        return self._process.returncode

    def launch(self):
        self._spawn(self.command, env=self.environment, cwd=self._root)

    def is_ready(self):
        return accepts_connections(self.port) and self.is_healthy()

    def is_healthy(self):
        form, *command = self._definition["healthcheck"]["test"]
        assert form == "CMD"
        return self.execute(*map(self._mapped, command)).returncode == 0

    def execute(self, *command):
        """As `docker compose exec` does."""
        return subprocess.run(
            command, env=self.environment, cwd=self._root, capture_output=True, text=True
        )

    def _mount(self, volume, target):
        if Path(target).is_relative_to(DATA_DIR):
            shared = self.data_dir / "volumes" / volume
            shared.mkdir(parents=True, exist_ok=True)
            (self._root / Path(target).relative_to(DATA_DIR)).symlink_to(shared)

    def _mapped(self, text):
        addresses = "|".join(map(re.escape, self._network))
        return self._whole.get(text) or re.sub(addresses, lambda it: self._network[it[0]], text)
