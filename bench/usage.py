"""The CPU time and memory of a process with its descendants (Linux only)."""

import os
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import psutil


def cpu_seconds(pids: Mapping[str, int]) -> dict[str, float]:
    """This process counts alone, as all the others descend from it."""
    return {
        name: time.process_time() if pid == os.getpid() else sum(_of_family(pid, _cpu_seconds))
        for name, pid in pids.items()
    }


def cpu_seconds_since(before: Mapping[str, float], pids: Mapping[str, int]) -> dict[str, float]:
    # In reverse, so that this process, which comes last, is not charged for reading the others.
    after = cpu_seconds(dict(reversed(list(pids.items()))))
    return {name: after[name] - before[name] for name in pids}


def resident_megabytes(pid: int) -> float:
    return sum(_of_family(pid, lambda process: _megabytes(process, "VmRSS")))


def peak_megabytes(pid: int) -> float:
    """Of the family's largest member, since `reset_peak`. Postgres' members share much memory."""
    return max(_of_family(pid, lambda process: _megabytes(process, "VmHWM")))


def reset_peak(pid: int) -> None:
    _of_family(pid, lambda process: Path(f"/proc/{process.pid}/clear_refs").write_text("5"))


def _of_family(pid: int, read: Callable[[psutil.Process], float]) -> list[float]:
    head, values = psutil.Process(pid), []
    for process in (head, *head.children(recursive=True)):
        with suppress(psutil.NoSuchProcess, ProcessLookupError, FileNotFoundError):
            values.append(read(process))
    return values


def _cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    own = times.user + times.system
    # The clock that clock_getcpuclockid(3) names. /proc counts in 10 ms, too coarse for idling.
    with suppress(OSError):
        own = time.clock_gettime(~process.pid << 3 | 2)
    return own + times.children_user + times.children_system


def _megabytes(process: psutil.Process, field: str) -> float:
    found = re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0
