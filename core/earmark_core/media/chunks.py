"""Where a WAV, RF64, Wave64, AIFF or CAF file really ends, whatever its header says."""

import re
from typing import Literal, NamedTuple

from earmark_core.media.beginnings import begins_at, later_headers
from earmark_core.media.formats import begins_a_file
from earmark_core.media.reading import Part, Reader

HEADER = re.compile(
    rb"RIFF....WAVE[ -~]{4}|FORM....AIF[FC][ -~]{4}|RF64....WAVEds64"
    rb"|riff\x2e\x91\xcf\x11\xa5\xd6|caff\0\x01\0\0desc",
    re.DOTALL,
)
_NAME = re.compile(rb"[A-Za-z_][\w -]{3}")
_MOST_CHUNKS = 100
# A program that writes to a pipe cannot know the size, and gives one near 2 or 4 GiB.
_PLACEHOLDER = 0x7F00_0000
_WIDE_PLACEHOLDER = _PLACEHOLDER << 32
# So few bytes after the last chunk are padding.
_SLACK_BYTES = 16
_RF64_SIZE_AT = 28


class _Layout(NamedTuple):
    order: Literal["little", "big"]
    first_chunk: int = 12
    name_bytes: int = 4
    size_bytes: int = 4
    alignment: int = 2
    counted: int = 0
    """How much of a chunk's header its size includes."""

    @property
    def header_bytes(self) -> int:
        return self.name_bytes + self.size_bytes


_WAVE64 = _Layout("little", first_chunk=40, name_bytes=16, size_bytes=8, alignment=8, counted=24)
_LAYOUTS = {
    b"RIFF": _Layout("little"),
    b"RF64": _Layout("little"),
    b"FORM": _Layout("big"),
    b"riff": _WAVE64,
    b"caff": _Layout("big", first_chunk=8, size_bytes=8, alignment=1),
}


def chunked_part(file: Reader, start: int) -> Part:
    kind = file.read_at(start, 4)
    file.check()
    layout = _LAYOUTS[kind]
    at = start + layout.first_chunk
    for _ in range(_MOST_CHUNKS):
        name, size = _chunk(file, at, layout)
        if name in (b"data", b"SSND"):
            break
        at += layout.header_bytes + max(0, size) + -size % layout.alignment
    else:
        return Part(start, next(file.find(HEADER, start + 12), file.size))
    samples, size_at, width = at + layout.header_bytes, at + layout.name_bytes, layout.size_bytes
    if kind == b"RF64":
        size_at, width = start + _RF64_SIZE_AT, 8
        size = int.from_bytes(file.read_at(size_at, width), layout.order)
    if end := _end_of_trailing_chunks(file, samples + size, layout):
        return Part(start, end)
    # The samples may be a stream with a header of its own, such as MP3.
    is_empty = HEADER.match(file.read_at(samples, 16))
    end = samples if is_empty else next(later_headers(file, samples + 16), file.size)
    if end <= samples + size and size < _WIDE_PLACEHOLDER:
        return Part(start, end, is_cut_short=width == 8 or size < _PLACEHOLDER)

    def patch(offset: int, value: int) -> tuple[int, bytes]:
        return offset, min(value, 256**width - 1).to_bytes(width, layout.order)

    # FFmpeg reads an AIFF file's chunks only as far as the size of the whole.
    whole = [patch(start + 4, min(end - start - 8, _PLACEHOLDER))] if kind == b"FORM" else []
    return Part(start, end, (*whole, patch(size_at, end - samples + layout.counted)))


def _end_of_trailing_chunks(file: Reader, at: int, layout: _Layout) -> int | None:
    """None where the samples do not end at `at`, since what follows is no chunk and no file."""
    for count in range(_MOST_CHUNKS):
        if abs(file.size - at) <= _SLACK_BYTES:
            return file.size
        head = file.read_at(at, 32)
        # Not every writer pads a chunk of odd size.
        padding = len(head) - len(head.lstrip(b"\0"))
        if 0 < padding < layout.alignment and _is_name(head[padding:], layout):
            at, head = at + padding, head[padding:]
        if head.startswith((b"ID3", b"TAG")) and file.size - at <= 2**12:
            return file.size
        if begins_a_file(head) or begins_at(file, at):
            return at
        name, size = _chunk(file, at, layout)
        end = at + layout.header_bytes + size
        if not _is_name(name, layout) or size < 0 or end > file.size + _SLACK_BYTES:
            return at if count else None
        at = end
    return file.size


def _is_name(head: bytes, layout: _Layout) -> bool:
    # Wave64 names its chunks with GUIDs.
    return layout is _WAVE64 or _NAME.match(head) is not None


def _chunk(file: Reader, at: int, layout: _Layout) -> tuple[bytes, int]:
    header = file.read_at(at, layout.header_bytes)
    return header[:4], int.from_bytes(header[layout.name_bytes :], layout.order) - layout.counted
