"""A server that runs as a child process."""

import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from earmark.stack.identity import kill_tree
from earmark.stack.interrupts import uninterrupted
from earmark.stack.leftovers import note_child
from earmark_core.errors import EarmarkError

START_SECONDS = 180
STOP_SECONDS = 20
LOG_BYTES = 16 * 1024 * 1024


class Child(ABC):
    """Every method blocks until it is done. As a context manager, it starts and stops."""

    stop_signal = signal.SIGTERM
    stop_seconds: float = STOP_SECONDS

    def __init__(self, name: str, data_dir: Path) -> None:
        self.name = name
        self.data_dir = data_dir
        self.log = data_dir / "logs" / f"{name}.log"
        self._process: subprocess.Popen[bytes] | None = None
        self._note: Path | None = None

    @abstractmethod
    def launch(self) -> None:
        """Starts the process, and does not wait for it to be ready."""

    @abstractmethod
    def is_ready(self) -> bool: ...

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def start(self) -> None:
        if not self.pid:
            self.launch()
        self.wait_until_ready()

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not (self.pid and self.is_ready()):
            if not self.pid:
                raise self.failure("did not start")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready in {START_SECONDS} s")
            time.sleep(0.05)

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.send_signal(self.stop_signal)

    def wait_until_stopped(self) -> None:
        try:
            if self._process:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(self.stop_seconds)
        finally:
            self.kill()

    def stop(self) -> None:
        self.ask_to_stop()
        self.wait_until_stopped()

    def kill(self) -> None:
        """Ends it as a crash would."""
        if self._process and self.pid:
            kill_tree(psutil.Process(self._process.pid))
            self._process.wait()
        if self._note:
            self._note.unlink(missing_ok=True)

    def restart(self) -> None:
        self.stop()
        self.start()

    def failure(self, what: str) -> EarmarkError:
        return EarmarkError(f"{self.name} {what}: {self._last_words()} (see {self.log})")

    def trim_log(self) -> None:
        """Keeps the log, and the one before it, from growing without end."""
        if self.log.exists() and self.log.stat().st_size > LOG_BYTES:
            self.log.with_suffix(".log.1").write_bytes(self._log_tail(2 * LOG_BYTES))
            os.truncate(self.log, 0)

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _spawn(self, command: Sequence[str | Path], **options: Any) -> subprocess.Popen[bytes]:
        self.kill()
        self.log.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.trim_log()
        options.setdefault("stdin", subprocess.DEVNULL)
        # Between its birth and its note, an interruption would leave it running unknown.
        with self.log.open("ab") as log, uninterrupted():
            # In a session of its own it does not get the terminal's Ctrl-C, so the parent can stop
            # its children in order.
            process = subprocess.Popen(
                command, stdout=log, stderr=log, start_new_session=True, umask=0o077, **options
            )
            self._process = process
            self._note = note_child(self.data_dir, self.name, process.pid, self.stop_signal)
        return process

    def _set_up(self, command: Sequence[str | Path], feed: str = "", **options: Any) -> None:
        """Runs one step of preparation to its end."""
        process = self._spawn(command, stdin=subprocess.PIPE, **options)
        process.communicate(feed.encode())
        if process.returncode:
            raise self.failure("could not be set up")

    def _last_words(self) -> str:
        lines = self._log_tail(8192).decode(errors="replace").splitlines()
        # Indented lines are the frames of a stack trace.
        last = next((line for line in reversed(lines) if line[:1].strip()), "no output")
        return last.removeprefix("earmark: ")[:400]

    def _log_tail(self, size: int) -> bytes:
        with self.log.open("rb") as log:
            log.seek(max(0, self.log.stat().st_size - size))
            return log.read()
