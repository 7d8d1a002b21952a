"""Any audio as a stream of 16-bit frames, at one rate and with one number of channels."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

import av
from av.filter import Graph

from earmark_core.media.errors import BadMedia
from earmark_core.media.opening import Media, Source, open_media

# A shorter gap in the timestamps is rounding, and a longer one is a clock that was reset.
_SHORTEST_GAP_SECONDS = 0.2
_LONGEST_GAP_SECONDS = 600


def decode_pcm(source: Source, sample_rate: int) -> Iterator[bytes]:
    """The audio as mono 16-bit samples in native byte order, a few milliseconds at a time."""
    with open_media(source) as media:
        for frame in converted_frames(media, sample_rate, channels=1):
            yield bytes(frame.planes[0])[: frame.samples * 2]


def decoded_frames(media: Media) -> Iterator[av.AudioFrame]:
    """Skips what is damaged, and raises `BadMedia` where nothing else is left."""
    found = False
    for packet in media.packets():
        try:
            frames = packet.decode()
        except av.FFmpegError:
            continue
        for frame in frames:
            if frame.samples and frame.sample_rate:
                found = True
                yield frame
    if not found:
        raise BadMedia("damaged_media")


def converted_frames(media: Media, sample_rate: int, channels: int) -> Iterator[av.AudioFrame]:
    # Joined recordings change their rate or their channels midway, and a graph takes only one kind.
    for _, run in groupby(_with_gaps_filled(media), _kind):
        graph = None
        try:
            for frame in run:
                graph = graph or _converter(frame, sample_rate, channels)
                yield from _pass_through(graph, frame)
            if graph:
                yield from _pass_through(graph, None)
        except av.FFmpegError:
            raise BadMedia("unsupported_codec") from None


def _with_gaps_filled(media: Media) -> Iterator[av.AudioFrame]:
    """Silence stands in for audio that starts late or drops out, so words keep a player's times."""
    expected = (media.container.start_time or 0) / av.time_base
    for frame in decoded_frames(media):
        start = expected if frame.time is None else frame.time
        if _SHORTEST_GAP_SECONDS < start - expected < _LONGEST_GAP_SECONDS:
            yield from _silence(frame, start - expected)
        expected = start + frame.samples / frame.sample_rate
        yield frame


def _silence(like: av.AudioFrame, seconds: float) -> Iterator[av.AudioFrame]:
    total, step = round(seconds * like.sample_rate), 16384
    zero = b"\x80" if like.format.name.startswith("u8") else b"\0"
    for done in range(0, total, step):
        frame = av.AudioFrame(like.format.name, like.layout.name, min(step, total - done))
        frame.sample_rate = like.sample_rate
        for plane in frame.planes:
            plane.update(zero * plane.buffer_size)
        yield frame


def _kind(frame: av.AudioFrame) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _converter(like: av.AudioFrame, sample_rate: int, channels: int) -> Graph:
    graph = Graph()
    graph.threads = 1
    graph.link_nodes(
        graph.add_abuffer(
            sample_rate=like.sample_rate,
            format=like.format,
            layout=like.layout,
            time_base=Fraction(1, like.sample_rate),
        ),
        graph.add("pan", f"{channels}c|{_mix(like.layout.nb_channels, channels)}"),
        graph.add("aformat", sample_fmts="s16", sample_rates=str(sample_rate)),
        graph.add("abuffersink"),
    ).configure()
    return graph


def _mix(given: int, wanted: int) -> str:
    if wanted > 1:
        return "|".join(f"c{number}=c{number}" for number in range(min(given, wanted)))
    if given == 2:
        # Unequal, since a miswired microphone gives opposite signals, whose mean is silence.
        return "c0=0.6*c0+0.4*c1"
    # FFmpeg's own downmix drops the channel that it takes for a subwoofer's, which in the recording
    # of a meeting is somebody's microphone.
    return "c0<" + "+".join(f"c{number}" for number in range(given))


def _pass_through(graph: Graph, frame: av.AudioFrame | None) -> Iterator[av.AudioFrame]:
    graph.push(frame)
    while True:
        try:
            converted = graph.pull()
        except (BlockingIOError, EOFError):
            return
        assert isinstance(converted, av.AudioFrame)
        yield converted
