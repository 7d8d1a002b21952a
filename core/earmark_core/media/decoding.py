"""A whole recording as one stream of 16-bit frames: all its parts, with their tracks mixed."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

import av

from earmark_core.media.converting import converted, samples_of
from earmark_core.media.errors import BadMedia
from earmark_core.media.findings import Findings
from earmark_core.media.opening import Media, each_part, open_part
from earmark_core.media.reading import Source, open_file
from earmark_core.media.timeline import Track
from earmark_core.media.tracks import TrackChoice, choose_tracks

MOST_CHANNELS = 8
# Each track is read by itself, and a bucket is slow to go back and forth in small steps.
_TRACK_BUFFER_BYTES = 2**20


def decode_pcm(source: Source, sample_rate: int) -> Iterator[bytes]:
    """The audio as mono 16-bit samples in native byte order, a few milliseconds at a time."""
    yield from map(samples_of, recording_frames(source, sample_rate, Findings(), TrackChoice()))


def recording_frames(
    source: Source,
    sample_rate: int,
    findings: Findings,
    choice: TrackChoice,
    *,
    keep_channels: bool = False,
) -> Generator[av.AudioFrame]:
    """Mono, or with `keep_channels` as many as the first part's chosen tracks have together."""
    channels = 0
    with open_file(source) as file, closing(each_part(file, findings)) as parts:
        for media in parts:
            indexes = choose_tracks(media.container.streams.audio, choice, findings)
            widths = _widths(media, indexes) if keep_channels else [1] * len(indexes)
            own = sum(widths) if keep_channels else 1
            channels = channels or own
            frames = _part_frames(media, indexes, widths, sample_rate, findings, keep_channels)
            yield from frames if own == channels else converted(frames, sample_rate, channels)
        if not findings.seconds:
            raise BadMedia("damaged_media")


def decoded_frames(media: Media) -> Iterator[av.AudioFrame]:
    """One track's. Skips what is damaged, and raises `BadMedia` where nothing else is left."""
    track = Track(media, Findings())
    yield from (stretch for stretch in track if isinstance(stretch, av.AudioFrame))
    if not track.seconds:
        raise BadMedia("damaged_media")


def converted_frames(media: Media, sample_rate: int, channels: int) -> Iterator[av.AudioFrame]:
    """One track's, with silence in its gaps. Raises `BadMedia` where there are none."""
    # Nothing limits the length here, so one wild timestamp must not bring days of silence.
    track = Track(media, Findings(), allows_long_gaps=False)
    yield from converted(track, sample_rate, channels)
    if not track.seconds:
        raise BadMedia("damaged_media")


def _part_frames(
    media: Media,
    indexes: list[int],
    widths: list[int],
    sample_rate: int,
    findings: Findings,
    apart: bool,
) -> Iterator[av.AudioFrame]:
    with ExitStack() as stack:
        # One reader for all would hold a whole track in memory where tracks are not interleaved.
        copies = [media] * (len(indexes) == 1) or [
            stack.enter_context(open_part(media.reader.of(media.reader.part), _TRACK_BUFFER_BYTES))
            for _ in indexes
        ]
        tracks = [
            Track(replace(copy, audio=copy.container.streams.audio[index]), findings)
            for copy, index in zip(copies, indexes, strict=True)
        ]
        frames = [converted(t, sample_rate, w) for t, w in zip(tracks, widths, strict=True)]
        if len(frames) == 1:
            yield from frames[0]
        else:
            # Imported here, so that NumPy is not in memory until a recording needs it.
            from earmark_core.media.mixing import mixed

            yield from mixed(frames, widths, sample_rate, apart)
    for index, track in zip(indexes, tracks, strict=True):
        if track.is_unreadable:
            findings.leave_out_track(f"Audio track {index} was left out: it cannot be decoded.")
    findings.seconds += max(track.seconds for track in tracks)


def _widths(media: Media, indexes: list[int]) -> list[int]:
    tracks = media.container.streams.audio
    widths = [max(1, tracks[index].codec_context.layout.nb_channels) for index in indexes]
    if sum(widths) > MOST_CHANNELS and len(widths) > 1:
        widths = [1] * len(widths)
    if sum(widths) > MOST_CHANNELS:
        message = f"The audio has {sum(widths)} channels; only {MOST_CHANNELS} can be kept apart."
        raise BadMedia("unsupported_codec", message)
    return widths
