"""Whisper's words as ElevenLabs' tokens, which, joined, give the text exactly."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from earmark_contracts.transcript import Word

_LEAST_PROBABILITY = 1e-9


class Heard(NamedTuple):
    text: str
    """With the space before it, in a language that writes one."""
    start: float
    end: float
    probability: float


def tokens(words: Iterable[Heard]) -> Iterator[Word]:
    """A `spacing` token fills the time between two words, and time never runs backwards."""
    previous_end: float | None = None
    spaced = False
    for word in words:
        if text := " ".join(word.text.split()):
            start = max(round(word.start, 2), previous_end or 0.0)
            end = max(round(word.end, 2), start)
            if previous_end is not None and (spaced or word.text[0].isspace()):
                yield Word(text=" ", type="spacing", start=previous_end, end=start, logprob=0.0)
            logprob = round(math.log(max(word.probability, _LEAST_PROBABILITY)), 4)
            yield Word(text=text, type="word", start=start, end=end, logprob=logprob)
            previous_end = end
        spaced = word.text[-1:].isspace()
