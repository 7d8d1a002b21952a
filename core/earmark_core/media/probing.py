"""What a recording is, found from its content and never from its name."""

import math
import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile

import av

from earmark_core.media.converting import SoundMeter, converted
from earmark_core.media.errors import BadMedia
from earmark_core.media.findings import Findings
from earmark_core.media.headers import stated_seconds
from earmark_core.media.measuring import measure, quick_seconds, reconciled
from earmark_core.media.opening import Media, each_part, open_part
from earmark_core.media.reading import Reader, Source, open_file
from earmark_core.media.timeline import Track

_SMALL_BYTES = 2**21
_SHORT_SECONDS = 60
# A provider may stop where the header says that the audio ends.
_UNSTATED_SECONDS = 0.25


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
    is_plain: bool | None = field(default=None, compare=False)
    """Whether it is one unbroken track, all of which any decoder hears. None if that is not known
    until `examine` has decoded it."""
    has_sound: bool | None = field(default=None, compare=False)
    """Known of a plain file."""
    audio_tracks: int = field(default=1, compare=False)


def probe(
    source: Source, *, max_seconds: float = math.inf, small_bytes: int = _SMALL_BYTES
) -> MediaInfo:
    """Decodes a short clip whole, and of any other file enough to know that it holds audio.

    A file of up to `small_bytes` is measured. A larger one is believed if it declares its length.
    """
    with open_file(source) as file:
        return _probe(file, Findings(max_seconds), _SHORT_SECONDS, file.size <= small_bytes)


def examine(
    source: Source, *, max_seconds: float = math.inf, stop: threading.Event | None = None
) -> MediaInfo:
    """Decodes as much as it takes to know whether the file is plain."""
    with open_file(source) as file:
        return _probe(file, Findings(max_seconds, stop), math.inf, is_thorough=True)


def _probe(file: Reader, findings: Findings, most_seconds: float, is_thorough: bool) -> MediaInfo:
    with closing(each_part(file, findings, search=is_thorough)) as parts:
        for media in parts:
            findings.is_plain &= len(media.container.streams.audio) == 1 and not media.has_video
            track = Track(media, findings)
            frames = (stretch for stretch in track if isinstance(stretch, av.AudioFrame))
            if first := next(frames, None) or _first_of_another_track(media):
                break
        else:
            raise BadMedia("damaged_media")
        info = _described(media, first)
        if findings.is_plain and track.seconds:
            info = _listen(
                info, media, track, chain([first], frames), findings, most_seconds, is_thorough
            )
        if info.duration_seconds is None and not is_thorough and media.reader.size == file.size:
            info = replace(info, duration_seconds=quick_seconds(media))
    seconds = info.duration_seconds or measure(
        file, findings.max_seconds, trust_headers=not is_thorough
    )
    findings.reach(seconds)
    is_plain = info.is_plain if findings.is_plain else False
    return replace(info, duration_seconds=round(seconds, 3) or None, is_plain=is_plain)


def _listen(
    info: MediaInfo,
    media: Media,
    track: Track,
    frames: Iterator[av.AudioFrame],
    findings: Findings,
    most_seconds: float,
    is_thorough: bool,
) -> MediaInfo:
    """With what decoding tells, unless there is more than `most_seconds` of it to do."""
    stated = stated_seconds(media)
    # Bare samples between a sound header and the file's end can hide neither damage nor a gap.
    is_bare = media.reader.read_at(0, 4) == b"RIFF" and info.codec.startswith("pcm_")
    is_bare &= stated is not None and not media.reader.part.is_cut_short
    if not is_bare and (not is_thorough or (stated or 0) > most_seconds):
        return info
    frames = takewhile(lambda _: track.heard_seconds <= most_seconds, frames)
    has_sound = any(map(SoundMeter().has_heard, converted(frames, info.sample_rate, 1)))
    if is_bare and has_sound:
        return replace(info, duration_seconds=stated, is_plain=True, has_sound=True)
    for _ in frames:
        pass
    if track.heard_seconds > most_seconds:
        return info
    findings.is_plain &= stated is None or abs(track.seconds - stated) < _UNSTATED_SECONDS
    seconds = reconciled(media, track.seconds)
    return replace(info, duration_seconds=seconds, is_plain=True, has_sound=has_sound)


def _first_of_another_track(media: Media) -> av.AudioFrame | None:
    """A recorder may leave the main track empty."""
    if len(media.container.streams.audio) == 1:
        return None
    with open_part(media.reader.of(media.reader.part)) as copy:
        tracks = [track for track in copy.container.streams.audio if track.codec_context]
        for packet in copy.packets(*tracks):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                continue
            if frames and frames[0].sample_rate:
                return frames[0]
    return None


def _described(media: Media, first: av.AudioFrame) -> MediaInfo:
    video_type = media.format.video_type if media.has_video else None
    return MediaInfo(
        container=media.format.name,
        codec=media.audio.codec_context.codec.canonical_name,
        channels=first.layout.nb_channels,
        sample_rate=first.sample_rate,
        duration_seconds=None,
        has_video=media.has_video,
        content_type=video_type or media.format.audio_type,
        audio_tracks=len(media.container.streams.audio),
    )
