"""Where an MP4 file ends, and how to step over damage between its fragments."""

import re

from earmark_core.media.beginnings import begins_at
from earmark_core.media.reading import Part, Reader

HEADER = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
# Both begin at the type, four bytes into the box.
_FILE = re.compile(rb"ftyp(?<=\0\0\0.ftyp)[ -~]{4}", re.DOTALL)
_FILE_OR_FRAGMENT = re.compile(_FILE.pattern + rb"|moof\0\0\0\x10mfhd", re.DOTALL)
_TYPE = re.compile(rb"[A-Za-z][\w ]{3}")
_MOST_BOXES = 2_000_000


def boxed_part(file: Reader, start: int) -> Part:
    patches: list[tuple[int, bytes]] = []
    previous, at, is_fragmented = start, start, False
    for _ in range(_MOST_BOXES):
        if at == file.size:
            break
        type, size = _box(file, at)
        if at > start and (type == b"ftyp" or (not size and begins_at(file, at))):
            return Part(start, at, tuple(patches))
        if size:
            previous, at = at, at + size
            is_fragmented |= type == b"moof"
            continue
        # The box before may have been cut short, so the next good one may lie within it.
        found = next(file.find(_FILE_OR_FRAGMENT if is_fragmented else _FILE, previous + 12), None)
        if found is None:
            return Part(start, file.size, tuple(patches), is_fragmented and abs(file.size - at) > 8)
        good = found - 4
        if file.read_at(found, 4) == b"ftyp":
            return Part(start, good, tuple(patches), is_fragmented)
        if good < at + 8:
            patches.append((previous, _size(good - previous)))
        else:
            patches.append((at, _size(good - at) + b"free"))
        previous = at = good
    return Part(start, file.size, tuple(patches))


def _box(file: Reader, at: int) -> tuple[bytes, int]:
    """Its type and its size, which is 0 where there is no box."""
    header = file.read_at(at, 16)
    type, size = header[4:8], int.from_bytes(header[:4])
    if size == 1:
        size = int.from_bytes(header[8:])
    elif size == 0:
        size = file.size - at
    # Garbage seldom has both a type of letters and a size that fits.
    fits = size >= 8 and (at + size <= file.size or type in (b"mdat", b"moof"))
    return type, size if fits and _TYPE.match(type) else 0


def _size(size: int) -> bytes:
    return min(size, 2**32 - 1).to_bytes(4)
