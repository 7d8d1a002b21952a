"""Knowing a process again later. A pid alone may by then belong to a stranger."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import psutil

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


@dataclass(frozen=True)
class Identity:
    pid: int
    started: str

    @classmethod
    def of(cls, pid: int) -> Self:
        started = psutil.Process(pid).create_time()
        if not _BOOT_ID.exists():
            return cls(pid, f"{started:.2f}")
        # Linux counts a start from the boot, so as a date it would move when the clock is set.
        return cls(pid, f"{_BOOT_ID.read_text().strip()}+{started - psutil.boot_time():.2f}")

    def process(self) -> psutil.Process | None:
        """The process, if that very one still runs."""
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            if self.of(self.pid) == self and _runs(process):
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
