"""Where somebody speaks. Whisper is given nothing else, since it invents words for silence."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from faster_whisper.vad import get_vad_model
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from earmark_engine.windows import SAMPLE_RATE, Window

Floats = NDArray[np.float32]

FRAME = 512
"""The samples that the voice detector judges at a time. Lengths here count these frames."""
FRAME_SECONDS = FRAME / SAMPLE_RATE
VOICED = 0.35
"""From this probability on, a frame beside clear speech is speech too."""
CERTAIN_VOICE = 0.9

_CLEARLY_VOICED = 0.5
_LEAST_CLEAR_FRAMES = 2
_LEVEL = 0.7
_MOST_GAIN = 300
_FAINTEST = 1e-4
_SECOND = round(1 / FRAME_SECONDS)
_SHORTEST_PAUSE = _SECOND // 6
_MARGIN = _SECOND // 2
_LONGEST_UTTERANCE = 15 * _SECOND


@dataclass(frozen=True)
class Utterance:
    """Speech between two pauses, with a margin of each."""

    start: float
    frames: Floats
    voice: Floats
    """For each frame, the probability that it is speech."""

    @property
    def seconds(self) -> float:
        return len(self.frames) * FRAME_SECONDS

    def part(self, first: int, stop: int) -> "Utterance":
        start = self.start + first * FRAME_SECONDS
        return Utterance(start, self.frames[first:stop], self.voice[first:stop])

    @property
    def peak(self) -> float:
        """Of its speech."""
        return max(float(np.abs(self._voiced()).max()), 1 / _MOST_GAIN)

    @property
    def loudness(self) -> float:
        """The root mean square of its speech."""
        return max(float(np.sqrt(np.square(self._voiced()).mean())), _FAINTEST)

    def _voiced(self) -> Floats:
        voiced: Floats = self.frames[self.voice >= min(VOICED, self.voice.max())]
        return voiced


def utterances(window: Window) -> Iterator[Utterance]:
    frames = np.pad(window.samples, (0, -len(window.samples) % FRAME)).reshape(-1, FRAME)
    whole = Utterance(window.start, frames, _voice(frames))
    spans = _speech(whole.voice)
    for number, (first, stop) in enumerate(spans):
        before = spans[number - 1][1] if number else -first
        after = spans[number + 1][0] if number + 1 < len(spans) else 2 * len(frames) - stop
        # A short pause stays whole, with any soft word in it that the detector missed.
        first = (before + first) // 2 if first - before <= 3 * _MARGIN else first - _MARGIN
        stop = (stop + after) // 2 if after - stop <= 3 * _MARGIN else stop + _MARGIN
        yield from _short(whole.part(first, stop))


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Where each run of true values starts and stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def halves(utterance: Utterance) -> tuple[Utterance, Utterance]:
    """Cut at the quietest moment of the middle half."""
    size = len(utterance.frames)
    loudness = np.convolve(np.abs(utterance.frames).mean(axis=1), np.ones(5), "same")
    cut = size // 4 + int(loudness[size // 4 : size - size // 4].argmin())
    return utterance.part(0, cut), utterance.part(cut, size)


def _voice(frames: Floats) -> Floats:
    even = _evenly_loud(frames)
    voice = _detect(even)
    # The detector has a memory, and a lull or music makes it slow to believe in speech. So wherever
    # it heard none, it listens again with a fresh mind every second.
    for first, stop in runs(voice < _CLEARLY_VOICED):
        for start in range(first + _MARGIN, stop - _MARGIN, _SECOND):
            block = slice(start, min(start + 3 * _SECOND, stop))
            if even[block].any():
                voice[block] = np.maximum(voice[block], _detect(even[block]))
    return voice


def _detect(frames: Floats) -> Floats:
    # `flatten` copies, and the detector writes to what it is given.
    voice: Floats = get_vad_model()(frames.flatten()).ravel()
    return voice


def _evenly_loud(frames: Floats) -> Floats:
    """Automatic gain control, since the detector passes over faint speech."""

    def around(values: Floats, reach: int) -> Floats:
        return sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)

    peaks = around(np.abs(frames).max(axis=1), 12).max(axis=1).clip(1 / _MOST_GAIN)
    smooth = np.exp(around(np.log(peaks), 6).mean(axis=1))
    even: Floats = frames * (_LEVEL / smooth)[:, None]
    return even


def _speech(voice: Floats) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for first, stop in runs(voice >= VOICED):
        if spans and first - spans[-1][1] < _SHORTEST_PAUSE:
            first = spans.pop()[0]
        spans.append((first, stop))
    clear = voice >= _CLEARLY_VOICED
    return [
        (first, stop) for first, stop in spans if clear[first:stop].sum() >= _LEAST_CLEAR_FRAMES
    ]


def _short(utterance: Utterance) -> Iterator[Utterance]:
    if len(utterance.frames) <= _LONGEST_UTTERANCE:
        yield utterance
    else:
        for half in halves(utterance):
            yield from _short(half)
