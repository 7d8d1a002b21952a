"""Notes of transcriptions under way, so that a run that was cut short does not pay twice.

Earmark no longer uses this. It stays for programs that import it from the first release.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from uuid import UUID

from earmark.batch.sources import Source


class Pending:
    """A note is only a saving, so one that cannot be read or written stops nothing."""

    def __init__(self, data_dir: Path, source: Source, *conditions: object) -> None:
        """It is the same work while the recording and the `conditions` are the same."""
        facts = [source.identity, *conditions]
        if isinstance(source.location, Path):
            status = source.location.stat()
            facts += [status.st_size, status.st_mtime_ns]
        self._note = data_dir / "pending" / hashlib.sha256(repr(facts).encode()).hexdigest()

    def recall(self) -> UUID | None:
        with suppress(OSError, ValueError):
            return UUID(self._note.read_text())
        return None

    def remember(self, id: UUID) -> None:
        with suppress(OSError):
            self._note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._note.write_text(str(id))

    def forget(self) -> None:
        with suppress(OSError):
            self._note.unlink()
