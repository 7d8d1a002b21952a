"""Videos that are smaller than their headers say. They give their audio no length of its own."""

import re
import struct

from earmark_core.media.reading import Reader

_HEADER_BYTES = 2**12
# An editor of tags may leave the size a little out.
_SLACK_BYTES = 2**10
_UNKNOWN = 2**32 - 1
# Where AVI, WMV and FLV state the whole file's size, and in what form.
_SIZES = [
    (re.compile(pattern, re.DOTALL), form)
    for pattern, form in (
        (rb"RIFF(....)AVI ", "<I"),
        (rb"\x30\x26\xb2\x75.*?\xa1\xdc\xab\x8c\x47\xa9\xcf\x11.{32}(.{8})", "<Q"),
        (rb"FLV\x01.*?\0\x08filesize\0(.{8})", ">d"),
    )
]


def is_cut_short(file: Reader, start: int, end: int) -> bool:
    head = file.read_at(start, min(end - start, _HEADER_BYTES))
    for pattern, form in _SIZES:
        if found := pattern.match(head):
            size: float = struct.unpack(form, found[1])[0]
            return size != _UNKNOWN and size > end - start + _SLACK_BYTES
    return False
