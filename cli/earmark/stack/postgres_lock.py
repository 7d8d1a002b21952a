"""`postmaster.pid`, in which Postgres says who holds a data folder and whether it is ready."""

from contextlib import suppress
from pathlib import Path

import psutil

LOCK_FILE = "postmaster.pid"
_STATUS_LINE = 7


def says_ready(folder: Path, pid: int | None) -> bool:
    lines = _lines(folder)
    return len(lines) > _STATUS_LINE and (lines[0], lines[_STATUS_LINE]) == (str(pid), "ready")


def clear_false_lock(folder: Path) -> None:
    """Postgres clears a stale lock by itself, except a garbled one or a reused pid's."""
    # The single-user mode writes its pid with a minus.
    pid = "".join(_lines(folder)[:1]).removeprefix("-")
    if not (pid.isdecimal() and int(pid)) or _is_a_stranger(int(pid), folder):
        (folder / LOCK_FILE).unlink(missing_ok=True)


def _lines(folder: Path) -> list[str]:
    with suppress(FileNotFoundError):
        text = (folder / LOCK_FILE).read_text(errors="replace")
        return [line.strip() for line in text.splitlines()]
    return []


def _is_a_stranger(pid: int, folder: Path) -> bool:
    """In doubt it is not: two servers on one folder would ruin it."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE or process.name() != "postgres":
            return True
        return not folder.samefile(process.cwd())
    except (psutil.Error, OSError):
        return False
