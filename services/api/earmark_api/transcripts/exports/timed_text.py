"""Tokens as one string, in which every character has a time."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from earmark_core.speech import Token, joined


class TimedText:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = tokens
        self.text = joined(tokens)
        steps = [len(tokens[i - 1].text) + tokens[i].spaced for i in range(1, len(tokens))]
        self.offsets = list(accumulate(steps, initial=0))
        """Where each token begins in `text`."""

    def tokens_in(self, begin: int, end: int) -> Sequence[Token]:
        return self.tokens[self._index(begin) : self._index(end - 1) + 1]

    def seconds(self, begin: int, end: int) -> tuple[float, float]:
        """When `text[begin:end]` starts and ends. Part of a token has that part of its time."""
        return self._time(self._index(begin), begin), self._time(self._index(end - 1), end)

    def _index(self, offset: int) -> int:
        return bisect_right(self.offsets, offset) - 1

    def _time(self, index: int, offset: int) -> float:
        token = self.tokens[index]
        part = (offset - self.offsets[index]) / len(token.text)
        return token.end if part >= 1 else token.start + (token.end - token.start) * part
