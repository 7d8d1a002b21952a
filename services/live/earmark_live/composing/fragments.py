"""Joining the chunks of a container that has gaps. There is no I/O here.

A reader finds its way again in WebM and Ogg. In MP4 each box says where the next one is, so one
that is cut short would hide all that follow it.
"""

import re
from collections.abc import AsyncIterable, AsyncIterator

from earmark_live.composing.ogg import OPUS_START, OpusPages

_FRAGMENT = re.compile(rb".{4}moof\x00\x00\x00\x10mfhd", re.DOTALL)
_FRAGMENT_START_BYTES = 16
_MOST_HELD_BYTES = 2**24
_HEAD_BYTES = 64


async def join_around_gaps(chunks: AsyncIterator[tuple[int, bytes]]) -> AsyncIterator[bytes]:
    first: list[tuple[int, bytes]] = []
    head = b""
    while len(head) < _HEAD_BYTES and (chunk := await anext(chunks, None)):
        first.append(chunk)
        head += chunk[1]

    async def all_chunks() -> AsyncIterator[tuple[int, bytes]]:
        for each in first:
            yield each
        async for each in chunks:
            yield each

    async for piece in (_join_pages if OPUS_START.match(head) else _join)(all_chunks()):
        yield piece


async def _join_pages(chunks: AsyncIterable[tuple[int, bytes]]) -> AsyncIterator[bytes]:
    pages, expected = OpusPages(), 0
    async for sequence, audio in chunks:
        if sequence != expected:
            pages.skip_gap()
        expected = sequence + 1
        yield pages.feed(audio)


async def _join(chunks: AsyncIterable[tuple[int, bytes]]) -> AsyncIterator[bytes]:
    """In MP4, completes the fragment before each gap, and goes on from the first one after it."""
    held, expected, is_mp4, is_lost = bytearray(), 0, False, False
    async for sequence, audio in chunks:
        if sequence != expected and is_mp4 and not is_lost:
            yield _completed(held)
            is_lost = True
        if sequence != expected and is_lost:
            held.clear()
        searched, expected = max(0, len(held) - _FRAGMENT_START_BYTES + 1), sequence + 1
        held += audio
        is_mp4 = is_mp4 or held[4:8] == b"ftyp"
        starts = [found.start() for found in _FRAGMENT.finditer(held, searched)] if is_mp4 else []
        if starts:
            yield bytes(held[starts[0] if is_lost else 0 : starts[-1]])
            del held[: starts[-1]]
            is_lost = False
        elif len(held) > _MOST_HELD_BYTES:
            yield b"" if is_lost else bytes(held)
            held.clear()
    if not is_lost:
        yield bytes(held)


def _completed(boxes: bytearray) -> bytes:
    """With zeros where the samples were cut short, and without an index that has none."""
    position = whole = 0
    while position + 8 <= len(boxes):
        size, type = (
            int.from_bytes(boxes[position : position + 4]),
            boxes[position + 4 : position + 8],
        )
        position += size
        if not 8 <= size <= _MOST_HELD_BYTES:
            break
        if type == b"mdat" or (type != b"moof" and position <= len(boxes)):
            whole = position
    return bytes(boxes[:whole]).ljust(whole, b"\0")
