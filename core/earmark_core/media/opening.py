"""The one way in which users' bytes reach FFmpeg."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import InputContainer

from earmark_core.media.errors import BadMedia
from earmark_core.media.formats import FORMATS, Format, format_of, why_unreadable

Source = Path | BinaryIO
_HEAD_BYTES = 1024
_OPTIONS = {"format_whitelist": ",".join(FORMATS), "protocol_whitelist": "none"}
# PyAV 18, the last for Python 3.11, refuses a tag that is not UTF-8 unless it is told otherwise.
# Later releases accept any tag, and have no such argument.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}


class Reader:
    """A file as FFmpeg sees it: with no name to guess a format from.

    FFmpeg takes a failed read for the end of the file, so the error is kept for `check` to raise.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._failure: Exception | None = None
        self._position = 0
        self.size = file.seek(0, os.SEEK_END)

    def read(self, size: int) -> bytes:
        data = self.read_at(self._position, size)
        self._position += len(data)
        return data

    def read_at(self, offset: int, size: int) -> bytes:
        if self._failure or offset >= self.size:
            return b""
        try:
            self._file.seek(offset)
            return bytes(self._file.read(min(size, self.size - offset)))
        except Exception as error:
            self._failure = error
            return b""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        target = offset + {os.SEEK_CUR: self._position, os.SEEK_END: self.size}.get(whence, 0)
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position

    def check(self) -> None:
        if self._failure:
            raise self._failure


@dataclass(frozen=True)
class Media:
    container: InputContainer
    audio: av.AudioStream
    format: Format
    reader: Reader

    def packets(self) -> Iterator["av.Packet[av.AudioStream]"]:
        """The audio's packets, as far as the file is whole."""
        try:
            yield from self.container.demux(self.audio)
        except av.FFmpegError:
            return


@contextmanager
def open_media(source: Source) -> Iterator[Media]:
    with ExitStack() as stack:
        reader = Reader(
            stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
        )
        stack.callback(reader.check)
        if not reader.size:
            raise BadMedia("empty_file")
        head = reader.read_at(0, _HEAD_BYTES)
        try:
            container = av.open(reader, "r", container_options=_OPTIONS, **_ANY_TAGS)
        except av.FFmpegError:
            raise BadMedia(why_unreadable(head)) from None
        stack.enter_context(container)
        yield Media(
            container, _main_audio(container), format_of(container.format.name, head), reader
        )


def _main_audio(container: InputContainer) -> av.AudioStream:
    if not container.streams.audio:
        raise BadMedia("no_audio" if len(container.streams) else "damaged_media")
    decodable = [stream for stream in container.streams.audio if stream.codec_context]
    if not decodable:
        raise BadMedia("unsupported_codec")
    default = (stream for stream in decodable if stream.disposition & av.stream.Disposition.default)
    return next(default, decodable[0])
