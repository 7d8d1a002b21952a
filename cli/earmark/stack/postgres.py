"""Postgres, as one server on the data folder."""

import json
import os
import secrets
import shutil
import signal
import sys
from collections.abc import Mapping
from pathlib import Path

from earmark.stack.child import Child
from earmark.stack.ports import LOOPBACK, free_port
from earmark.stack.postgres_account import Account, account_reaching, hand_over
from earmark.stack.postgres_lock import clear_false_lock, says_ready
from earmark.stack.programs import POSTGRES, ensure_program

ACCESS_FILE = "earmark.json"
OPTIONS = {
    "listen_addresses": LOOPBACK,
    "unix_socket_directories": "",
    "max_connections": 300,
    "fsync": "on",
    "timezone": "UTC",
    # A failed statement's parameters and details may quote a transcript.
    "log_error_verbosity": "terse",
    "log_checkpoints": "off",
}


class Postgres(Child):
    """Keeps its state in `postgres/`, and its password and port from one start to the next."""

    stop_signal = signal.SIGINT  # A fast shutdown, which does not wait for clients to leave.
    options: Mapping[str, object] = OPTIONS

    def __init__(
        self, data_dir: Path, port: int | None = None, *, bin_dir: Path | None = None
    ) -> None:
        super().__init__("postgres", data_dir)
        self.folder = data_dir / "postgres"
        self._bin_dir = bin_dir
        access = self.folder / ACCESS_FILE
        earlier = json.loads(access.read_text()) if access.exists() else {}
        self.port = port or free_port(earlier.get("port"))
        self._password: str = earlier.get("password") or secrets.token_hex(24)

    @property
    def url(self) -> str:
        """A superuser's address of the database `earmark`."""
        return f"postgresql://postgres:{self._password}@{LOOPBACK}:{self.port}/earmark"

    def launch(self) -> None:
        self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        bin_dir = self._bin_dir or ensure_program(POSTGRES)
        account = account_reaching(self.data_dir, bin_dir)
        if not (self.folder / "PG_VERSION").exists():
            self._initialise(bin_dir, account)
        elif account and self.folder.stat().st_uid != account["user"]:
            # As after a restore by `cp -r`. The folder is last, so an interrupted run is repeated.
            for path in (*self.folder.rglob("*"), self.folder.resolve()):
                hand_over(path, account)
        self._save_access(self.folder, account)
        clear_false_lock(self.folder)
        options = [f"--{name}={value}" for name, value in self.options.items()]
        options.append(f"--port={self.port}")
        self._spawn([bin_dir / "postgres", "-D", self.folder, *options], cwd="/", **account)

    def is_ready(self) -> bool:
        return says_ready(self.folder, self.pid)

    def _initialise(self, bin_dir: Path, account: Account) -> None:
        """Builds beside the real folder, so that an interrupted first start leaves none."""
        draft, password = self.data_dir / "postgres.new", self.data_dir / "postgres.password"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(mode=0o700)
        hand_over(draft, account)
        _write_private(password, self._password, account)
        # Text search tells letters from other characters by the locale.
        locale = "en_US.UTF-8" if sys.platform == "darwin" else "C.UTF-8"
        options = ["--username=postgres", "--auth=scram-sha-256", f"--pwfile={password}"]
        options += ["--encoding=UTF8", f"--locale={locale}"]
        try:
            self._set_up([bin_dir / "initdb", "-D", draft, *options], cwd="/", **account)
        finally:
            password.unlink()
        single_user: list[str | Path] = [bin_dir / "postgres", "--single", "-D", draft, "postgres"]
        self._set_up(single_user, "CREATE DATABASE earmark\n", cwd="/", **account)
        self._save_access(draft, account)
        draft.rename(self.folder)

    def _save_access(self, folder: Path, account: Account) -> None:
        draft = folder / f"{ACCESS_FILE}.new"
        _write_private(draft, json.dumps({"port": self.port, "password": self._password}), account)
        draft.replace(folder / ACCESS_FILE)


def _write_private(path: Path, text: str, account: Account) -> None:
    path.touch(mode=0o600)
    with path.open("w") as file:
        file.write(text)
        file.flush()
        os.fsync(file)
    hand_over(path, account)
