"""A file, or a part of one, as FFmpeg and the code that looks for parts read it."""

import os
import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from earmark_core.media.errors import BadMedia

Source = Path | BinaryIO
_SEARCH_BYTES = 2**18
_LONGEST_MATCH = 64
_LONGEST_LOOK_BEHIND = 8


@dataclass(frozen=True)
class Part:
    """A range of a file's bytes that is a media file by itself."""

    start: int
    end: int
    patches: tuple[tuple[int, bytes], ...] = ()
    """Up to eight bytes each that replace a wrong size, in order of their offsets in the file."""
    is_cut_short: bool = False


class Reader:
    """A file as FFmpeg sees it: with no name to guess a format from.

    FFmpeg takes a failed read for the end of the file, so the error is kept for `check` to raise.
    """

    def __init__(self, file: BinaryIO, part: Part | None = None) -> None:
        self._file = file
        self._failure: Exception | None = None
        self._position = 0
        self.part = part or Part(0, file.seek(0, os.SEEK_END))
        self.size = self.part.end - self.part.start

    def of(self, part: Part) -> "Reader":
        return Reader(self._file, part)

    def read(self, size: int) -> bytes:
        data = self.read_at(self._position, size)
        self._position += len(data)
        return data

    def read_at(self, offset: int, size: int) -> bytes:
        if self._failure or offset >= self.size:
            return b""
        start = self.part.start + offset
        try:
            self._file.seek(start)
            return self._patched(start, self._file.read(min(size, self.size - offset)))
        except Exception as error:
            self._failure = error
            return b""

    def find(self, pattern: re.Pattern[bytes], start: int) -> Iterator[int]:
        """The offsets from `start` at which a short pattern matches."""
        step = 2**12
        while start < self.size:
            first = max(0, start - _LONGEST_LOOK_BEHIND)
            if not (chunk := self.read_at(first, start - first + step + _LONGEST_MATCH)):
                return
            found = (first + match.start() for match in pattern.finditer(chunk, start - first))
            yield from (at for at in found if at < start + step)
            start, step = start + step, min(step * 2, _SEARCH_BYTES)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        target = offset + {os.SEEK_CUR: self._position, os.SEEK_END: self.size}.get(whence, 0)
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def _patched(self, start: int, data: bytes) -> bytes:
        patches, end = self.part.patches, start + len(data)
        for at, new in patches[bisect_left(patches, (start - 8,)) : bisect_left(patches, (end,))]:
            if within := new[max(0, start - at) : end - at]:
                first = max(0, at - start)
                data = data[:first] + within + data[first + len(within) :]
        return bytes(data)


@contextmanager
def open_file(source: Source) -> Iterator[Reader]:
    with ExitStack() as stack:
        file = Reader(
            stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
        )
        stack.callback(file.check)
        if not file.size:
            raise BadMedia("empty_file")
        yield file
