"""What a browser's MediaRecorder writes, decoded while it is still being written."""

import io
import re
from collections.abc import Callable, Iterator

import av

from earmark_core.media.converting import samples_of
from earmark_core.media.decoding import converted_frames
from earmark_core.media.errors import BadMedia
from earmark_core.media.formats import format_of
from earmark_core.media.opening import Media, Reader, main_audio, open_container

_HEAD_BYTES = 8
_DEMUXERS = {
    "matroska": re.compile(rb"\x1a\x45\xdf\xa3"),
    "ogg": re.compile(rb"OggS"),
    "mov": re.compile(rb"....(ftyp|styp|moov)", re.DOTALL),
}
# FFmpeg would otherwise wait for seconds of audio, to learn what the header has said.
_AT_ONCE = {"probesize": "32", "analyzeduration": "1"}
# FFmpeg would search damage for ever, so only so many bytes may pass without audio.
_MOST_HEADER_BYTES = 2**22
_MOST_BYTES_WITHOUT_AUDIO = 2**18
_MOST_BYTES_OF_VIDEO = 2**25


class _Pipe:
    """It cannot seek, so FFmpeg asks for each byte once and in order."""

    def __init__(self, next_piece: Callable[[], bytes]) -> None:
        self._next_piece = next_piece
        self._piece = io.BytesIO()
        self._failure: Exception | None = None
        self.is_over = False
        self.allowance = _MOST_HEADER_BYTES
        """The bytes that may still be read, after which the stream seems to end."""

    def peek(self, size: int) -> bytes:
        head = b""
        while len(head) < size and (piece := self._take()):
            head += piece
        self._piece = io.BytesIO(head)
        return head

    def read(self, size: int) -> bytes:
        if self.allowance <= 0:
            return b""
        if not (data := self._piece.read(size)):
            self._piece = io.BytesIO(self._take())
            data = self._piece.read(size)
        self.allowance -= len(data)
        return data

    def check(self) -> None:
        """FFmpeg takes a failed read for the end, so the error is kept for this to raise."""
        if self._failure:
            raise self._failure

    def _take(self) -> bytes:
        piece = b""
        if not self.is_over:
            try:
                piece = self._next_piece()
            except Exception as error:
                self._failure = error
        self.is_over = not piece
        return piece


def decode_stream(next_piece: Callable[[], bytes], sample_rate: int) -> Iterator[bytes]:
    """WebM, Ogg or fragmented MP4 as mono 16-bit samples.

    `next_piece` waits for more bytes, which may be cut anywhere, and returns none at the end.
    """
    pipe = _Pipe(next_piece)
    try:
        if head := pipe.peek(_HEAD_BYTES):
            yield from _decode(pipe, head, sample_rate)
    finally:
        pipe.check()


def _decode(pipe: _Pipe, head: bytes, sample_rate: int) -> Iterator[bytes]:
    demuxer = next((name for name, magic in _DEMUXERS.items() if magic.match(head)), None)
    if not demuxer:
        raise BadMedia("not_media", "The audio does not start as WebM, Ogg or MP4 does.")
    try:
        container = open_container(pipe, _AT_ONCE, demuxer)
    except av.FFmpegError:
        raise BadMedia("damaged_media", "The audio's header is damaged or cut short.") from None
    with container:
        kind = format_of(demuxer, head)
        media = Media(container, main_audio(container), kind, Reader(io.BytesIO(head)))
        allowance = _MOST_BYTES_OF_VIDEO if media.has_video else _MOST_BYTES_WITHOUT_AUDIO
        pipe.allowance = allowance
        for frame in converted_frames(media, sample_rate, channels=1):
            if pipe.allowance > 0:
                pipe.allowance = allowance
            yield samples_of(frame)
    if not pipe.is_over:
        raise BadMedia("damaged_media", "The audio is damaged, and the rest cannot be read.")
