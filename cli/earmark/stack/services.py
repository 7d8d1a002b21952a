"""A service as an `earmark serve` child process."""

import sys
from collections.abc import Mapping
from enum import StrEnum
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from earmark.stack.child import Child
from earmark.stack.ports import LOOPBACK, free_port


class ServiceName(StrEnum):
    """Under `up`, a service's metrics port is `EARMARK_METRICS_PORT` plus its place here."""

    API = "api"
    INGEST = "ingest"
    RELAY = "relay"
    SUPERVISOR = "supervisor"
    KICKOFF = "kickoff"
    NOTIFIER = "notifier"
    ENGINE = "engine"
    LIVE = "live"


class ServiceProcess(Child):
    """`environment` is the whole of the process's. A `label` keeps replicas' logs apart."""

    def __init__(
        self,
        service: str,
        data_dir: Path,
        environment: Mapping[str, str],
        port: int | None = None,
        *,
        label: str | None = None,
    ) -> None:
        super().__init__(label or str(service), data_dir)
        self.service = service
        self.port = port or free_port()
        self._environment = environment

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}"

    def launch(self) -> None:
        # -P: a file in the user's current folder must not be imported in place of a library.
        earmark = [sys.executable, "-P", "-m", "earmark"]
        serve = ["serve", self.service, "--port", str(self.port), "--no-check-settings"]
        self._spawn([*earmark, *serve], env=self._environment)

    def is_ready(self) -> bool:
        connection = HTTPConnection(LOOPBACK, self.port, timeout=5)
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except (OSError, HTTPException):
            return False
        finally:
            connection.close()
