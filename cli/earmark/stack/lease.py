"""Who runs a data folder's stack, and who is using it.

One command at a time holds the lease and runs the stack. Others join as guests, and a stack that
was started for one run stays until its last guest leaves. Both are file locks, which the system
releases however a process ends.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import IO

from pydantic import BaseModel, ValidationError

from earmark.stack.identity import Identity
from earmark.terminal import say
from earmark.whole_files import write_whole
from earmark_core.errors import EarmarkError


class Purpose(StrEnum):
    UP = "up"
    STORES = "stores"
    """`up --no-services`"""
    WORK = "work"
    """The whole stack, for one command's run."""
    LOOK = "look"
    """Postgres and the API alone, for one command's run. No work moves."""


class Notice(BaseModel):
    """What the holder of the lease tells the others."""

    holder: Identity
    purpose: Purpose
    api_url: str | None = None
    """Set while the stack is ready."""


class Lease:
    def __init__(self, data_dir: Path, purpose: Purpose, guests: IO[str]) -> None:
        self.data_dir = data_dir
        self.purpose = purpose
        self._guests = guests

    def announce(self, api_url: str | None) -> None:
        notice = Notice(holder=Identity.of(os.getpid()), purpose=self.purpose, api_url=api_url)
        write_whole(_notice_path(self.data_dir), notice.model_dump_json())

    def close_to_guests(self) -> bool:
        """Succeeds when no guest is in, and keeps new ones out from then on."""
        return _try_lock(self._guests, fcntl.LOCK_EX)


@contextmanager
def take_lease(data_dir: Path, purpose: Purpose) -> Iterator[Lease]:
    """Waits for a stack that was started for one run, and refuses where `up` is running."""
    with lease_or_join(data_dir, purpose) as found:
        if isinstance(found, Notice):
            raise EarmarkError(
                f"Earmark is already running on {data_dir} (pid {found.holder.pid}). "
                "Stop it first, or set another EARMARK_DATA_DIR."
            )
        yield found


@contextmanager
def lease_or_join(data_dir: Path, purpose: Purpose) -> Iterator[Lease | Notice]:
    """The lease if it is free, or else the notice of a ready stack that serves the purpose."""
    run = data_dir / "run"
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        run.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise EarmarkError(
            f"{data_dir} cannot be the data folder: {error.strerror}. Set another EARMARK_DATA_DIR."
        ) from None
    with ExitStack() as held:
        holder = held.enter_context((run / "lease.lock").open("a"))
        guests = held.enter_context((run / "guests.lock").open("a"))
        told = False
        while not _try_lock(holder, fcntl.LOCK_EX):
            if _try_lock(guests, fcntl.LOCK_SH):
                notice = read_notice(data_dir)
                if notice and notice.api_url and _serves(notice.purpose, purpose):
                    yield notice
                    return
                fcntl.flock(guests, fcntl.LOCK_UN)
            if not told:
                say(f"Waiting for another command on {data_dir}…")
                told = True
            time.sleep(0.1)
        held.callback(_notice_path(data_dir).unlink, missing_ok=True)
        lease = Lease(data_dir, purpose, guests)
        lease.announce(None)
        yield lease


def read_notice(data_dir: Path) -> Notice | None:
    """None unless a command holds the lease now."""
    try:
        notice = Notice.model_validate_json(_notice_path(data_dir).read_bytes())
    except (FileNotFoundError, ValidationError):
        return None
    return notice if notice.holder.process() else None


def _serves(running: Purpose, wanted: Purpose) -> bool:
    return (
        running in (Purpose.UP, Purpose.STORES)
        or wanted is Purpose.LOOK
        or running is wanted is Purpose.WORK
    )


def _notice_path(data_dir: Path) -> Path:
    return data_dir / "run" / "stack.json"


def _try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
