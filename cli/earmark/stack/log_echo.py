"""Following a log file onto stderr."""

import sys
from pathlib import Path

from earmark.terminal import printable


class LogEcho:
    """Starts at the file's present end."""

    def __init__(self, log: Path) -> None:
        self._log = log
        self._position = self._size()

    def catch_up(self) -> None:
        size = self._size()
        if size < self._position:  # It was trimmed.
            self._position = 0
        if size > self._position:
            with self._log.open("rb") as file:
                file.seek(self._position)
                lines, newline, _ = file.read().rpartition(b"\n")
            self._position += len(lines + newline)
            sys.stderr.write(printable((lines + newline).decode(errors="replace")))
            sys.stderr.flush()

    def _size(self) -> int:
        return self._log.stat().st_size if self._log.exists() else 0
