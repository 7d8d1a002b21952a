"""Whether a media file begins at some place within another."""

import re
from collections.abc import Iterator

from earmark_core.media.bare_streams import stream_begins_at
from earmark_core.media.reading import Reader

OGG = re.compile(rb"OggS\0\x02\0{8}")
MATROSKA = re.compile(rb"\x1a\x45\xdf\xa3.{1,8}?\x42[\x82\x86\xf7]", re.DOTALL)
WAVPACK = re.compile(rb"wvpk....[\x02-\x10]\x04.{6}\0{4}(?!\0{4})", re.DOTALL)
_ID3 = re.compile(rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}", re.DOTALL)
_MP3_FRAME = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff]")
# Each is too long to turn up in audio by chance.
_HEADERS = [
    *(OGG, MATROSKA, WAVPACK, _ID3),
    *(
        re.compile(pattern, re.DOTALL)
        for pattern in (
            rb"RIFF....(?:WAVE[ -~]{4}|AVI LIST)",
            rb"FORM....AIF[FC][ -~]{4}",
            rb"ftyp(?<=\0\0\0.ftyp)(?!hei|avi|mif)[ -~]{4}",
            rb"fLaC[\0\x80]\0\0\x22",
            rb"FLV\x01[\x01\x04\x05]\0\0\0\x09",
            rb"RF64....WAVEds64",
            rb"riff\x2e\x91\xcf\x11\xa5\xd6",
            rb"caff\0\x01\0\0desc",
            rb"\.snd\0\0\0",
            rb"#!AMR(?:-WB)?\n",
            rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9",
        )
    ),
]
_ANY_HEADER = re.compile(b"|".join(each.pattern for each in _HEADERS), re.DOTALL)


def begins_at(file: Reader, at: int) -> bool:
    at = after_id3(file, at)
    head = file.read_at(at, 128)
    has_header = _ANY_HEADER.match(head) or _ANY_HEADER.match(head, 4)
    return bool(has_header) or stream_begins_at(file, at)


def later_headers(file: Reader, start: int) -> Iterator[int]:
    for at in file.find(_ANY_HEADER, start):
        name = file.read_at(at, 4)
        if name == b"ftyp":
            yield at - 4
        # Other streams than MP3 have tags in their midst.
        elif not name.startswith(b"ID3") or _MP3_FRAME.match(file.read_at(after_id3(file, at), 2)):
            yield at


def after_id3(file: Reader, at: int = 0) -> int:
    """Where the tag at `at` ends, or `at` if there is none."""
    if not _ID3.match(head := file.read_at(at, 10)):
        return at
    return at + 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
