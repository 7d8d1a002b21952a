"""Streams that have no header, which are known by their frames: each says where the next begins."""

import re
from collections.abc import Callable
from typing import NamedTuple

from earmark_core.media.reading import Reader

_FRAMES_IN_A_ROW = 5
_HEAD_BYTES = 14
_TAG_BYTES = 128
# More than the longest frame, which is a packet of an MPEG program.
_BLOCK_BYTES = 2**16 + 2**10
_MP2_KILOBITS = (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0)
_MP3_KILOBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_AC3_KILOBITS = (*_MP3_KILOBITS[1:-1], 384, 448, 512, 576, 640)
_LOW_RATE_KILOBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)


def _aac_bytes(head: bytes) -> int:
    size = int.from_bytes(head[3:6]) >> 5 & 0x1FFF
    return size if size > 7 and head[2] >> 2 & 15 < 12 else 0


def _ac3_bytes(head: bytes) -> int:
    if head[5] >> 3 > 10:  # E-AC-3
        return 2 + 2 * (int.from_bytes(head[2:4]) & 0x7FF)
    rate, code = (48000, 44100, 32000, 0)[head[4] >> 6], head[4] & 63
    if not rate or code > 37:
        return 0
    return 2 * (_AC3_KILOBITS[code // 2] * 96_000 // rate + (rate == 44100) * (code & 1))


def _mp3_bytes(head: bytes) -> int:
    divisor, is_mp2 = (4, 0, 2, 1)[head[1] >> 3 & 3], head[1] & 4
    if not (rate := (44100, 48000, 32000, 0)[head[2] >> 2 & 3] // divisor):
        return 0
    table = _LOW_RATE_KILOBITS if divisor > 1 else _MP2_KILOBITS if is_mp2 else _MP3_KILOBITS
    bits = 1000 * table[head[2] >> 4]
    return bits and (144 if divisor == 1 or is_mp2 else 72) * bits // rate + (head[2] >> 1 & 1)


def _program_bytes(head: bytes) -> int:
    if head[3] == 0xBA:
        return 14 + (head[13] & 7) if head[4] >> 6 == 1 else 12
    return 4 if head[3] == 0xB9 else 6 + int.from_bytes(head[4:6])


class _Kind(NamedTuple):
    sync: re.Pattern[bytes]
    """How a frame begins. Its group is the same in every frame of one stream."""
    frame_bytes: Callable[[bytes], int]


_KINDS = (
    _Kind(re.compile(rb"\xff(?=([\xf0\xf1\xf8\xf9].))", re.DOTALL), _aac_bytes),
    _Kind(re.compile(rb"\x0b\x77()"), _ac3_bytes),
    _Kind(re.compile(rb"\xff([\xe2\xe3\xf2-\xf5\xfa-\xfd])"), _mp3_bytes),
    _Kind(re.compile(rb"\0\0\x01(?=[\xb9-\xff])()"), _program_bytes),
    _Kind(re.compile(rb"\x47()"), lambda _: 188),
)


class _Run(NamedTuple):
    start: int
    frames: int


def stream_begins_at(file: Reader, at: int) -> bool:
    return _kind_at(file, at) is not None


def last_stream(file: Reader, start: int, end: int) -> int | None:
    """Where a stream begins that runs up to `end`, if it is of another kind than that at `start`.

    The search goes from the end, so it reads little of a file that is all of one kind.
    """
    if file.read_at(max(start, end - _TAG_BYTES), 3) == b"TAG":
        end -= _TAG_BYTES
    own, near = _kind_at(file, start), max(start, end - _BLOCK_BYTES)
    runs = [(_run_up_to(file, kind, near, end), kind) for kind in _KINDS]
    # A packet may hold frames of another kind, but then its own run begins before theirs.
    found = [each for each in runs if each[0].frames >= (2 if each[1] is own else _FRAMES_IN_A_ROW)]
    if not found or (kind := min(found, key=lambda each: each[0].start)[1]) is own:
        return None
    return _run_up_to(file, kind, start + 1, end).start


def _kind_at(file: Reader, start: int) -> _Kind | None:
    for kind in _KINDS:
        at = start
        for _ in range(_FRAMES_IN_A_ROW):
            head = file.read_at(at, _HEAD_BYTES)
            if not kind.sync.match(head) or not (size := _size(kind, head)):
                break
            at += size
        else:
            return kind
    return None


def _run_up_to(file: Reader, kind: _Kind, floor: int, end: int) -> _Run:
    """The longest run of frames from `floor` on whose last one reaches `end`, or is cut there."""
    best, stop = _Run(end, 0), end
    frames_from: dict[tuple[int, bytes], int] = {}
    while floor < stop and best.start - stop < _BLOCK_BYTES:
        first = max(floor, stop - _BLOCK_BYTES)
        block = file.read_at(first, stop - first + _HEAD_BYTES)
        for match in reversed(list(kind.sync.finditer(block))):
            at, head = first + match.start(), block[match.start() : match.start() + _HEAD_BYTES]
            if at >= stop or not (size := _size(kind, head)):
                continue
            after = 0 if at + size > end - 4 else frames_from.get((at + size, match[1]))
            if after is not None:
                frames_from[at, match[1]] = after + 1
                best = _Run(at, after + 1) if after >= best.frames else best
        frames_from = {key: frames for key, frames in frames_from.items() if key[0] < stop}
        stop = first
    return best


def _size(kind: _Kind, head: bytes) -> int:
    return kind.frame_bytes(head.ljust(_HEAD_BYTES, b"\0"))
