"""The one way in which users' bytes reach FFmpeg."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from earmark_core.media.errors import BadMedia
from earmark_core.media.findings import Findings
from earmark_core.media.formats import FORMATS, Format, format_of, why_unreadable
from earmark_core.media.parts import split
from earmark_core.media.reading import Reader, Source, open_file

__all__ = [
    "Media",
    "Reader",
    "Source",
    "each_part",
    "main_audio",
    "open_container",
    "open_media",
    "open_part",
]

_HEAD_BYTES = 1024
_BUFFER_BYTES = 2**15
_MOST_PARTS = 200_000
_MOST_UNREADABLE_PARTS = 1000
_MOST_ERRORS_IN_PLACE = 100
_STILL_IMAGE = Disposition.attached_pic | Disposition.timed_thumbnails | Disposition.still_image
_OPTIONS = {
    "format_whitelist": ",".join(FORMATS),
    "protocol_whitelist": "none",
    # A broadcast that restarts may give its audio a new id.
    "merge_pmt_versions": "1",
}
# The format is not known before opening, so PyAV 19 would warn of that option for most files.
warnings.filterwarnings("ignore", "The demuxer did not use these options")
# FFmpeg would search a WAV's samples for other codecs for twenty times as long as opening takes.
_WAV_OPTIONS = {"max_probe_packets": "2"}
# PyAV 18, the last for Python 3.11, refuses a tag that is not UTF-8 unless it is told otherwise.
# Later releases accept any tag, and have no such argument.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}


@dataclass(frozen=True)
class Media:
    container: InputContainer
    audio: av.AudioStream
    format: Format
    reader: Reader

    @property
    def has_video(self) -> bool:
        return any(not s.disposition & _STILL_IMAGE for s in self.container.streams.video)

    def packets(self, *streams: av.AudioStream) -> Iterator["av.Packet[av.AudioStream]"]:
        """Those of `audio`, or of the streams given. After damage, it goes on where it can."""
        furthest, errors = 0, 0
        while errors < _MOST_ERRORS_IN_PLACE:
            try:
                packets: Iterator[Any] = self.container.demux(*streams or [self.audio])
                yield from packets
                return
            except av.FFmpegError:
                errors = 0 if self.reader.tell() > furthest else errors + 1
                furthest = max(furthest, self.reader.tell())
            except IndexError:
                # PyAV fails so at the very end, if a stream has appeared since the file was opened.
                return


@contextmanager
def open_media(source: Source) -> Iterator[Media]:
    """The file as one, without a look for joins."""
    with open_file(source) as file, open_part(file) as media:
        yield media


@contextmanager
def open_part(reader: Reader, buffer_bytes: int = _BUFFER_BYTES) -> Iterator[Media]:
    with ExitStack() as stack:
        stack.callback(reader.check)
        head = reader.read_at(0, _HEAD_BYTES)
        options = _WAV_OPTIONS if head[8:12] == b"WAVE" else {}
        try:
            container = open_container(reader, options, buffer_bytes=buffer_bytes)
        except av.FFmpegError:
            raise BadMedia(why_unreadable(head)) from None
        stack.enter_context(container)
        yield Media(
            container, main_audio(container), format_of(container.format.name, head), reader
        )


def each_part(file: Reader, findings: Findings, *, search: bool = True) -> Generator[Media]:
    """Opens the parts in turn. Raises `BadMedia` only if none of them can be opened."""
    faults: list[BadMedia] = []
    count = 0
    for count, part in enumerate(split(file, search=search), start=1):
        if count > _MOST_PARTS or len(faults) >= _MOST_UNREADABLE_PARTS:
            raise BadMedia("damaged_media", "The file is too many files joined. Convert it to one.")
        findings.is_plain &= part.end - part.start == file.size and not part.patches
        with ExitStack() as stack:
            try:
                media = stack.enter_context(open_part(file.of(part)))
            except BadMedia as fault:
                faults.append(fault)
                findings.lose("audio_unreadable_after", 0, 0)
            else:
                yield media
    if len(faults) == count:
        raise faults[0] if faults else BadMedia("damaged_media")


def open_container(
    file: Any,
    options: dict[str, str],
    demuxer: str | None = None,
    buffer_bytes: int = _BUFFER_BYTES,
) -> InputContainer:
    """Whatever the options, FFmpeg reads only the known formats, and nothing but `file`."""
    options = options | _OPTIONS
    container: InputContainer = av.open(
        file, "r", demuxer, container_options=options, buffer_size=buffer_bytes, **_ANY_TAGS
    )
    return container


def main_audio(container: InputContainer) -> av.AudioStream:
    if not container.streams.audio:
        raise BadMedia("no_audio" if len(container.streams) else "damaged_media")
    decodable = [stream for stream in container.streams.audio if stream.codec_context]
    if not decodable:
        raise BadMedia("unsupported_codec")
    default = (stream for stream in decodable if stream.disposition & Disposition.default)
    return next(default, decodable[0])
