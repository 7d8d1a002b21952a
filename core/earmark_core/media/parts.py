"""Dividing a file that is several joined end to end. FFmpeg alone would stop after the first."""

import re
from collections.abc import Iterator

from earmark_core.media import boxes, chunks, sizes
from earmark_core.media.bare_streams import last_stream, stream_begins_at
from earmark_core.media.beginnings import (
    MATROSKA,
    OGG,
    WAVPACK,
    after_id3,
    begins_at,
    later_headers,
)
from earmark_core.media.reading import Part, Reader

_SEGMENT = re.compile(rb"\x18\x53\x80\x67(.{8})", re.DOTALL)
_CLUSTER = re.compile(rb"\x1f\x43\xb6\x75")
# Unlike samples, what these hold does not pass for a stream of its own.
_FRAMED = re.compile(rb"OggS|fLaC|FLV|#!AMR|\x1a\x45\xdf\xa3")
_MOST_STREAMS_IN_A_ROW = 100
_TS_PACKET_BYTES = 188
_FIRST_OF_A_WAVPACK_FRAME = 0x08


def split(file: Reader, *, search: bool = True) -> Iterator[Part]:
    """Without `search`, only the joins are found that a header leads to, and little is read."""
    start = 0
    while start < file.size:
        head = file.read_at(start, 128)
        if chunks.HEADER.match(head):
            part = chunks.chunked_part(file, start)
        elif boxes.HEADER.match(head):
            part = boxes.boxed_part(file, start)
        elif search:
            body = after_id3(file, start)
            *joins, end = _with_bare_joins(file, body, _end(file, body))
            for join in joins:
                yield Part(start, join)
                start = join
            part = Part(start, end, is_cut_short=sizes.is_cut_short(file, start, end))
        else:
            part = Part(start, file.size)
        file.check()
        yield part
        start = part.end


def _with_bare_joins(file: Reader, start: int, end: int) -> list[int]:
    """Where streams without a header begin at the end of this range, and then its end."""
    ends, head = [end], file.read_at(start, 128)
    is_framed = _FRAMED.match(head) or stream_begins_at(file, start)
    if is_framed and _stated_end(file, start, head) != end:
        while len(ends) <= _MOST_STREAMS_IN_A_ROW and (join := last_stream(file, start, ends[0])):
            ends.insert(0, join)
    return ends


def _end(file: Reader, start: int) -> int:
    head = file.read_at(start, 128)
    stated = _stated_end(file, start, head)
    if not start < stated <= file.size:
        stated = 0
    if stated == file.size or (stated and begins_at(file, stated)):
        return stated
    if OGG.match(head) or head.startswith(b"wvpk"):
        return next(later_headers(file, stated or _after_ogg_headers(file, start)), file.size)
    # Before this, a header of another format belongs to an attachment or to a codec.
    body = stated or _after_metadata(file, start, head)
    later = later_headers(file, start + 4)
    return next((at for at in later if at >= body or file.read_at(at, 4) == head[:4]), file.size)


def _stated_end(file: Reader, start: int, head: bytes) -> int:
    """Where the file says that it ends, or 0."""

    def number(at: int, size: int) -> int:
        return int.from_bytes(file.read_at(at, size), "little")

    if MATROSKA.match(head) and (segment := _SEGMENT.search(head)):
        width = 9 - segment[1][0].bit_length()
        size, unknown = int.from_bytes(segment[1][:width]), 2 ** (7 * width) - 1
        return (
            0 if size & unknown == unknown else start + segment.start(1) + width + (size & unknown)
        )
    if head.startswith(b"RIFF"):
        end = start + 8 + number(start + 4, 4)
        while file.read_at(end + 8, 4) == b"AVIX":
            end += 8 + number(end + 4, 4)
        return end
    if head.startswith(b".snd"):
        return start + int.from_bytes(head[4:8]) + int.from_bytes(head[8:12])
    if head.startswith(b"wvpk"):
        return _end_of_wavpack(file, start)
    # A broadcast that is still in step at its end is one, and may be too large to search.
    packets, rest = divmod(file.size - start, _TS_PACKET_BYTES)
    last = file.read_at(start + max(0, packets - 4) * _TS_PACKET_BYTES, 4 * _TS_PACKET_BYTES)
    return file.size if not rest and head[:1] + last[::_TS_PACKET_BYTES] == b"GGGGG" else 0


def _end_of_wavpack(file: Reader, at: int) -> int:
    has_begun, previous = False, at
    while (block := file.read_at(at, 32)).startswith(b"wvpk") and len(block) == 32:
        if WAVPACK.match(block) and block[25] & _FIRST_OF_A_WAVPACK_FRAME:
            if has_begun:
                break
            has_begun = True
        previous, at = at, at + 8 + int.from_bytes(block[4:8], "little")
    if block.startswith(b"APETAGEX"):
        at += 32 + int.from_bytes(block[12:16], "little")
    elif at != file.size and not block.startswith(b"wvpk"):
        # The last block may have been cut short, with the next file in the place of its rest.
        at = min(at, next(file.find(WAVPACK, previous + 4), at))
    return min(at, file.size)


def _after_ogg_headers(file: Reader, at: int) -> int:
    """Each stream of one link has a first page, and they come in a row."""
    while OGG.match(page := file.read_at(at, 27 + 255)) and len(page) > 27:
        at += 27 + page[26] + sum(page[27 : 27 + page[26]])
    return at if len(page) > 27 else file.size


def _after_metadata(file: Reader, start: int, head: bytes) -> int:
    if MATROSKA.match(head):
        return next(file.find(_CLUSTER, start), file.size)
    if head.startswith(b"fLaC"):
        at = start + 4
        while block := file.read_at(at, 4):
            at += 4 + int.from_bytes(block[1:])
            if block[0] & 0x80 or not any(block):
                break
        return at
    return start + 2**10
