"""Frames of any kind as 16-bit frames, at one rate and with one number of channels."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
from av.filter import Graph

from earmark_core.media.errors import BadMedia

_SILENCE_SAMPLES = 16384
_QUIETEST_SOUND = 64
"""Of 32,767, which is 54 dB below full scale."""
_SHORTEST_SOUND_SECONDS = 0.25


def converted(
    stretches: Iterable[av.AudioFrame | float], sample_rate: int, channels: int
) -> Iterator[av.AudioFrame]:
    """A number among the frames stands for so many seconds of silence."""
    graph, kind = None, None
    try:
        for stretch in stretches:
            # Joined recordings change their rate or their channels, and a graph takes one kind.
            next_kind = _kind(stretch) if isinstance(stretch, av.AudioFrame) else None
            if graph and next_kind != kind:
                yield from _pass_through(graph, None)
                graph = None
            if isinstance(stretch, av.AudioFrame):
                graph, kind = graph or _converter(stretch, sample_rate, channels), next_kind
                yield from _pass_through(graph, stretch)
            else:
                yield from _silence(stretch, sample_rate, channels)
        if graph:
            yield from _pass_through(graph, None)
    except av.FFmpegError:
        raise BadMedia("unsupported_codec") from None


def samples_of(frame: av.AudioFrame) -> bytes:
    """Of a converted frame, without the padding after them."""
    return bytes(frame.planes[0])[: frame.samples * frame.layout.nb_channels * 2]


class SoundMeter:
    """Tells audio from silence, and from silence with a click in it."""

    def __init__(self) -> None:
        self._seconds = 0.0

    def has_heard(self, frame: av.AudioFrame) -> bool:
        """Whether there has been sound, up to and with this converted frame."""
        if self._seconds < _SHORTEST_SOUND_SECONDS:
            # A prime step visits every channel.
            some = memoryview(samples_of(frame)).cast("h")[::11]
            if max(some, default=0) >= _QUIETEST_SOUND:
                self._seconds += frame.samples / frame.sample_rate
        return self._seconds >= _SHORTEST_SOUND_SECONDS


def _silence(seconds: float, sample_rate: int, channels: int) -> Iterator[av.AudioFrame]:
    total = round(seconds * sample_rate)
    for done in range(0, total, _SILENCE_SAMPLES):
        frame = av.AudioFrame("s16", f"{channels}c", min(_SILENCE_SAMPLES, total - done))
        frame.sample_rate = sample_rate
        frame.planes[0].update(bytes(frame.planes[0].buffer_size))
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
        # A later part of a joined file may have more channels than the first, and none is dropped.
        sums = ("+".join(f"c{n}" for n in range(first, given, wanted)) for first in range(wanted))
        return "|".join(f"c{number}<{sum}" for number, sum in enumerate(sums) if sum)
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
