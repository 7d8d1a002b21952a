"""Utterances, packed into the 30 seconds that Whisper hears at once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from earmark_engine.listening.voices import FRAME_SECONDS, VOICED, Floats, Utterance, halves

_MOST_SECONDS = 30
_LOUDNESS = 0.08
_UNNOTICED = 1.6
"""Two levels within this ratio count as one."""
# The encoder takes as long for a short passage, but a sentence cut in two is misheard. So a passage
# gives up this many seconds to end at a pause that is one second longer.
_WORTH_OF_A_PAUSE = 10


class Passage:
    """Utterances end to end. Its times are in seconds from its own start."""

    def __init__(self, utterances: Sequence[Utterance]) -> None:
        self.utterances = utterances
        self.edges = list(accumulate((each.seconds for each in utterances), initial=0.0))
        self.seconds = self.edges[-1]
        self.end = utterances[-1].start + utterances[-1].seconds
        """In the recording."""
        self.voice = np.concatenate([each.voice for each in utterances])

    def samples(self) -> Floats:
        """Whisper skips or mishears a softer voice beside a louder one, so all get one loudness.

        The gain changes no more often than it must: Whisper mishears speech whose level jumps.
        """
        gain, levelled = 0.0, []
        for each in self.utterances:
            wanted = min(_LOUDNESS / each.loudness, 1 / each.peak)
            if not 1 / _UNNOTICED < gain / wanted < _UNNOTICED:
                gain = wanted
            levelled.append(np.clip(each.frames.ravel() * np.float32(gain), -1, 1))
        return np.concatenate(levelled)

    def voiced_seconds(self, start: float = 0, end: float = _MOST_SECONDS) -> float:
        return float((self.voice[frame(start) : frame(end)] >= VOICED).sum()) * FRAME_SECONDS

    def pauses(self) -> list[float]:
        """The length of the pause after each utterance but the last."""
        return [
            _silence(before.voice[::-1]) + _silence(after.voice)
            for before, after in pairwise(self.utterances)
        ]

    def between(self, start: float, end: float) -> "Passage":
        parts = (
            each.part(max(0, frame(start - edge)), max(0, frame(end - edge)))
            for each, edge in zip(self.utterances, self.edges, strict=False)
        )
        return Passage([part for part in parts if part.seconds])

    def halves(self) -> tuple["Passage", "Passage"]:
        utterances = self.utterances
        if len(utterances) == 1:
            cut, utterances = 1, halves(utterances[0])
        else:
            cut = self.best_cut(near=self.seconds / 2)
        return Passage(utterances[:cut]), Passage(utterances[cut:])

    def best_cut(self, near: float) -> int:
        """How many utterances come before a long pause close to that time."""
        scores = [
            _WORTH_OF_A_PAUSE * min(pause, 1) - abs(edge - near)
            if edge <= _MOST_SECONDS
            else -np.inf
            for pause, edge in zip(self.pauses(), self.edges[1:], strict=False)
        ]
        return int(np.argmax(scores)) + 1

    def in_recording(self, start: float, end: float) -> tuple[float, float]:
        """A word's times in the recording. It never spans a lull that was cut out."""
        spans = list(pairwise(self.edges))
        number = int(np.argmax([min(end, last) - max(start, first) for first, last in spans]))
        (first, last), shift = spans[number], self.utterances[number].start - spans[number][0]
        return min(max(start, first), last) + shift, max(min(end, last), first) + shift


def passages(utterances: Iterable[Utterance]) -> Iterator[Passage]:
    waiting: list[Utterance] = []
    for utterance in utterances:
        waiting.append(utterance)
        while sum(each.seconds for each in waiting) > _MOST_SECONDS:
            cut = Passage(waiting).best_cut(near=_MOST_SECONDS)
            yield Passage(waiting[:cut])
            del waiting[:cut]
    if waiting:
        yield Passage(waiting)


def frame(seconds: float) -> int:
    return round(seconds / FRAME_SECONDS)


def _silence(voice: Floats) -> float:
    return int((voice >= VOICED).argmax()) * FRAME_SECONDS
