"""Where a WAV or AIFF file really ends, whatever its header says."""

import re
from typing import Literal

from earmark_core.media.beginnings import begins_at, later_headers
from earmark_core.media.formats import begins_a_file
from earmark_core.media.reading import Part, Reader

HEADER = re.compile(rb"RIFF....WAVE[ -~]{4}|FORM....AIF[FC][ -~]{4}", re.DOTALL)
_NAME = re.compile(rb"[A-Za-z_][\w -]{3}")
_MOST_CHUNKS = 100
# A program that writes to a pipe cannot know the size, and gives one near 2 or 4 GiB.
_PLACEHOLDER = 0x7F00_0000
# So few bytes after the last chunk are padding.
_SLACK_BYTES = 16
_Order = Literal["little", "big"]


def chunked_part(file: Reader, start: int) -> Part:
    order: _Order = "little" if file.read_at(start, 4) == b"RIFF" else "big"
    at = start + 12
    for _ in range(_MOST_CHUNKS):
        name, size = _chunk(file, at, order)
        if name in (b"data", b"SSND"):
            break
        at += 8 + size + size % 2
    else:
        return Part(start, next(file.find(HEADER, start + 12), file.size))
    samples = at + 8
    if end := _end_of_trailing_chunks(file, samples + size, order):
        return Part(start, end)
    # The samples may be a stream with a header of its own, such as MP3.
    is_empty = HEADER.match(file.read_at(samples, 16))
    end = samples if is_empty else next(later_headers(file, samples + 16), file.size)
    if end <= samples + size:
        return Part(start, end, is_cut_short=size < _PLACEHOLDER)
    return Part(start, end, ((at + 4, min(end - samples, 2**32 - 1).to_bytes(4, order)),))


def _end_of_trailing_chunks(file: Reader, at: int, order: _Order) -> int | None:
    """None where the samples do not end at `at`, since what follows is no chunk and no file."""
    for count in range(_MOST_CHUNKS):
        if abs(file.size - at) <= _SLACK_BYTES:
            return file.size
        head = file.read_at(at, 32)
        # Not every writer pads a chunk of odd size.
        if head[:1] == b"\0" and _NAME.match(head, 1):
            at, head = at + 1, head[1:]
        if head.startswith((b"ID3", b"TAG")) and file.size - at <= 2**12:
            return file.size
        if begins_a_file(head) or begins_at(file, at):
            return at
        name, size = _chunk(file, at, order)
        if not _NAME.match(name) or at + 8 + size > file.size + _SLACK_BYTES:
            return at if count else None
        at += 8 + size
    return file.size


def _chunk(file: Reader, at: int, order: _Order) -> tuple[bytes, int]:
    header = file.read_at(at, 8)
    return header[:4], int.from_bytes(header[4:], order)
