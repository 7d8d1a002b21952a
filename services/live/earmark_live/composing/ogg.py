"""Keeping the time across the gaps of Opus in Ogg. There is no I/O here.

A page says when it ends, so a reader takes its start from the page before. After a gap it would
come too early, and with no audio before the gap, the recording would start there.
"""

import re
import struct
from collections.abc import Iterator

# One stream of one or two channels, which is what browsers write.
OPUS_START = re.compile(rb"OggS\0\x02.{20}\x01.OpusHead.{10}\0", re.DOTALL)
_HEADER = struct.Struct("<5sBqIIIB")
_MAGIC = b"OggS\0"
_CONTINUED = 1
_SILENT_PACKET, _SILENT_SAMPLES = b"\xf8\xff\xfe", 960
# By the first five bits of a packet (RFC 6716, section 3.1).
_FRAME_SAMPLES = [480, 960, 1920, 2880] * 3 + [480, 960] * 2 + [120, 240, 480, 960] * 4


class OpusPages:
    """Drops the pages that a gap has cut, and ends the gap with a silent page at the right time."""

    def __init__(self) -> None:
        self._held = bytearray()
        self._is_lost = self._has_audio = False

    def skip_gap(self) -> None:
        self._held.clear()
        self._is_lost = True

    def feed(self, audio: bytes) -> bytes:
        self._held += audio
        return b"".join(part for page in self._whole_pages() for part in self._placed(page))

    def _whole_pages(self) -> Iterator[bytes]:
        held = self._held
        while (start := held.find(_MAGIC)) >= 0:
            del held[:start]
            if len(held) < _HEADER.size:
                return
            body = _HEADER.size + held[_HEADER.size - 1]
            if len(held) < (end := body + sum(held[_HEADER.size : body])):
                return
            yield bytes(held[:end])
            del held[:end]
        del held[: -len(_MAGIC)]

    def _placed(self, page: bytes) -> Iterator[bytes]:
        _, _, end, serial, number, _, _ = _HEADER.unpack_from(page)
        if self._is_lost and end > 0:
            self._is_lost = False
            if not self._has_audio:
                yield _silent_page(_SILENT_SAMPLES, serial, max(0, number - 2))
            start = max(_SILENT_SAMPLES, end - sum(map(_samples_in, _packets(page))))
            yield _silent_page(start, serial, max(0, number - 1))
        self._has_audio |= end > 0
        yield page


def _packets(page: bytes) -> Iterator[bytes]:
    """Those that both start and end in it."""
    _, flags, *_, count = _HEADER.unpack_from(page)
    start = end = _HEADER.size + count
    is_whole = not flags & _CONTINUED
    for size in page[_HEADER.size : start]:
        end += size
        if size < 255:
            if is_whole and end > start:
                yield page[start:end]
            start, is_whole = end, True


def _samples_in(packet: bytes) -> int:
    frames = (1, 2, 2, int.from_bytes(packet[1:2]) & 63)[packet[0] & 3]
    return frames * _FRAME_SAMPLES[packet[0] >> 3]


def _silent_page(end: int, serial: int, number: int) -> bytes:
    def page(checksum: int) -> bytes:
        header = _HEADER.pack(_MAGIC, 0, end, serial, number, checksum, 1)
        return header + bytes([len(_SILENT_PACKET)]) + _SILENT_PACKET

    # Ogg's CRC-32 takes the bits in the opposite order to zlib's.
    checksum = 0
    for byte in page(0):
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
    return page(checksum)
