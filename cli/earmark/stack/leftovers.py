"""Ending the children of a command that was killed before it could stop them.

Each child has a note in the data folder. A janitor process acts on the notes as soon as the command
dies, and the next start does so in case the janitor died with it.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import psutil

from earmark.stack.identity import Identity, kill_tree, wait_for_end

GRACE_SECONDS = 5


def note_child(data_dir: Path, name: str, pid: int, stop_signal: int) -> Path:
    note = data_dir / "run" / f"{name}.{pid}.pid"
    note.parent.mkdir(mode=0o700, exist_ok=True)
    with suppress(psutil.NoSuchProcess):
        child, parent = asdict(Identity.of(pid)), asdict(Identity.of(os.getpid()))
        note.write_text(json.dumps({"child": child, "parent": parent, "signal": stop_signal}))
    return note


def end_leftovers(data_dir: Path) -> None:
    """Ends each noted child whose parent is gone, or is this process."""
    notes, orphans = [], []
    for note in data_dir.glob("run/*.pid"):
        try:
            facts = json.loads(note.read_text())
            parent = Identity(**facts["parent"])
            if parent.process() and parent.pid != os.getpid():
                continue
            if orphan := Identity(**facts["child"]).process():
                orphan.send_signal(facts["signal"])
                orphans.append(orphan)
        except (FileNotFoundError, TypeError, ValueError, psutil.NoSuchProcess):
            pass  # Ended meanwhile, or the note was cut short.
        notes.append(note)
    wait_for_end(orphans, GRACE_SECONDS)
    for orphan in orphans:
        kill_tree(orphan)
    for note in notes:
        note.unlink(missing_ok=True)


@contextmanager
def janitor(data_dir: Path) -> Iterator[None]:
    """No child that this process notes meanwhile outlives the block, however it ends."""
    command = [sys.executable, "-P", "-m", __name__, str(data_dir)]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            yield
        finally:
            end_leftovers(data_dir)
            process.kill()


def _outlive_parent(data_dir: Path) -> None:
    parent = psutil.Process(os.getppid())
    sys.stdin.read()  # Nothing is ever written: this returns when the parent's end closes.
    wait_for_end([parent], GRACE_SECONDS)
    end_leftovers(data_dir)


if __name__ == "__main__":
    _outlive_parent(Path(sys.argv[1]))
