"""Dividing a file that is several joined end to end. FFmpeg alone would stop after the first."""

import re
from collections.abc import Iterator

from earmark_core.media import boxes, chunks
from earmark_core.media.reading import Part, Reader

_OGG = re.compile(rb"OggS\0\x02\0{8}")
_MATROSKA = re.compile(rb"\x1a\x45\xdf\xa3.{1,8}?\x42[\x82\x86\xf7]", re.DOTALL)
_SEGMENT = re.compile(rb"\x18\x53\x80\x67\x01(.{7})", re.DOTALL)
_ID3 = re.compile(rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}", re.DOTALL)
_MP3_FRAME = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff]")
_OTHER_HEADERS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        rb"fLaC[\0\x80]\0\0\x22",
        rb"FLV\x01[\x01\x04\x05]\0\0\0\x09",
        rb"RIFF....AVI LIST",
        rb"RF64....WAVEds64",
        rb"riff\x2e\x91\xcf\x11\xa5\xd6",
        rb"caff\0\x01\0\0desc",
        rb"\.snd\0\0\0",
        rb"#!AMR(?:-WB)?\n",
        rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9",
    )
]


def split(file: Reader, *, search: bool = True) -> Iterator[Part]:
    """Without `search`, only the joins are found that a header leads to, and little is read."""
    start = 0
    while start < file.size:
        head = file.read_at(start, 128)
        if chunks.HEADER.match(head):
            part = chunks.chunked_part(file, start)
        elif boxes.HEADER.match(head):
            part = boxes.boxed_part(file, start)
        else:
            part = Part(
                start, next(_later_headers(file, start, head), file.size) if search else file.size
            )
        file.check()
        yield part
        start = part.end


def after_id3(file: Reader, at: int = 0) -> int:
    """Where the tag at `at` ends, or `at` if there is none."""
    if not _ID3.match(head := file.read_at(at, 10)):
        return at
    return at + 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))


def _later_headers(file: Reader, start: int, head: bytes) -> Iterator[int]:
    # Only headers of the same format count: one of another may be part of what this one holds.
    if _OGG.match(head):
        # Each stream of one link has a first page, and they come in a row.
        while _OGG.match(page := file.read_at(start, 27 + 255)) and len(page) > 27:
            start += 27 + page[26] + sum(page[27 : 27 + page[26]])
        yield from file.find(_OGG, start)
    elif _MATROSKA.match(head):
        segment = _SEGMENT.search(head)
        if not segment or start + segment.end() + int.from_bytes(segment[1]) != file.size:
            yield from file.find(_MATROSKA, start + 4)
    elif _MP3_FRAME.match(file.read_at(frames := after_id3(file, start), 2)):
        tags = file.find(_ID3, frames)
        yield from (at for at in tags if _MP3_FRAME.match(file.read_at(after_id3(file, at), 2)))
    elif header := next((each for each in _OTHER_HEADERS if each.match(head)), None):
        yield from file.find(header, start + 4)
