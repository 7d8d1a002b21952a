"""Knowing a process again later. A pid alone may by then belong to a stranger."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import psutil


@dataclass(frozen=True)
class Identity:
    pid: int
    started: float
    """Seconds after boot, which a change of the clock does not move."""
    name: str

    @classmethod
    def of(cls, pid: int) -> Self:
        process = psutil.Process(pid)
        return cls(pid, round(process.create_time() - psutil.boot_time(), 2), process.name())

    def process(self) -> psutil.Process | None:
        """The process, if that very one still runs."""
        with suppress(psutil.Error):
            process, now = psutil.Process(self.pid), self.of(self.pid)
            if now.name == self.name and abs(now.started - self.started) < 1 and _runs(process):
                return process
        return None


def kill_tree(process: psutil.Process) -> None:
    """Kills a process with its descendants, and returns when they are gone."""
    family = [process]
    with suppress(psutil.NoSuchProcess):
        family += process.children(recursive=True)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    wait_for_end(family, seconds=10)


def wait_for_end(processes: list[psutil.Process], seconds: float) -> None:
    # psutil's own wait would count a zombie as running, and not every container reaps them.
    deadline = time.monotonic() + seconds
    while any(map(_runs, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)


def _runs(process: psutil.Process) -> bool:
    try:
        # A killed process shows as a zombie while its other threads still hold its ports.
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.NoSuchProcess:
        return False
