"""What a recording is, found from its content and never from its name."""

import io
import re
from dataclasses import dataclass

import av
from av.stream import Disposition

from earmark_core.media.decoding import decoded_frames
from earmark_core.media.errors import BadMedia
from earmark_core.media.opening import Media, Source, open_media

_STILL_IMAGE = Disposition.attached_pic | Disposition.timed_thumbnails | Disposition.still_image
# A Matroska cluster's id, its size, and the id of its timestamp or of a checksum before that.
_CLUSTER = re.compile(rb"\x1f\x43\xb6\x75.{1,8}?[\xe7\xbf]", re.DOTALL)
_HEADER_BYTES = 2**16
_TAIL_BYTES = (2**17, 2**20, 2**24)


@dataclass(frozen=True)
class MediaInfo:
    container: str
    """One short name, such as `wav`, `mp3`, `mp4`, `ogg`, `webm` or `flac`."""
    codec: str
    channels: int
    sample_rate: int
    duration_seconds: float | None
    has_video: bool
    """Cover art does not count."""
    content_type: str


def probe(source: Source) -> MediaInfo:
    """Reads little of the file, and decodes enough to know that it holds audio."""
    with open_media(source) as media:
        first = next(decoded_frames(media))
        has_video = any(not s.disposition & _STILL_IMAGE for s in media.container.streams.video)
        return MediaInfo(
            container=media.format.name,
            codec=media.audio.codec_context.codec.canonical_name,
            channels=first.layout.nb_channels,
            sample_rate=first.sample_rate,
            duration_seconds=_duration(media),
            has_video=has_video,
            content_type=(media.format.video_type if has_video else None)
            or media.format.audio_type,
        )


def _duration(media: Media) -> float | None:
    if (stated := media.container.duration) and stated > 0:
        return round(stated / av.time_base, 3)
    end = _end_of_last_cluster(media) if media.format.name in ("webm", "mkv") else None
    end = end or _end_of_last_packet(media)
    start = (media.container.start_time or 0) / av.time_base
    return round(end - start, 3) if end and end > start else None


def _end_of_last_cluster(media: Media) -> float | None:
    """A browser's WebM has no duration and no index, but its header and its tail make a file."""
    reader = media.reader
    header = reader.read_at(0, _HEADER_BYTES)
    if not (first := _CLUSTER.search(header)):
        return None
    for size in _TAIL_BYTES:
        tail = reader.read_at(max(0, reader.size - size), size)
        if cluster := _CLUSTER.search(tail):
            ending = io.BytesIO(header[: first.start()] + tail[cluster.start() :])
            try:
                with open_media(ending) as shortened:
                    return _end_of_last_packet(shortened)
            except BadMedia:
                return None
    return None


def _end_of_last_packet(media: Media) -> float | None:
    ends = (
        float((packet.pts + (packet.duration or 0)) * packet.time_base)
        for packet in media.packets()
        if packet.pts is not None and packet.time_base
    )
    return max(ends, default=None)
