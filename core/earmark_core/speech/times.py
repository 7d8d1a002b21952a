"""Believable times for the tokens of one channel."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from earmark_core.speech.tokens import Token

_LONGEST_WORD_SECONDS = 3.0
# A token may be a whole phrase, and then it may last as long as slow speech would.
_SLOWEST_SECONDS_PER_CHARACTER = 0.2


def mend_times(tokens: Sequence[Token]) -> None:
    """Keep the times that agree with one another, and fit the other tokens in between."""
    anchors = _rising_starts(tokens)
    if untimed := tokens[: anchors[0] if anchors else len(tokens)]:
        length = sum(map(_usual_seconds, untimed))
        end = tokens[anchors[0]].start if anchors else length
        _spread(untimed, max(0.0, end - length), end)
    for anchor, after in pairwise([*anchors, len(tokens)]):
        following = tokens[after] if after < len(tokens) else None
        if after - anchor == 1:
            _mend_end(tokens[anchor], following)
        else:
            _mend_run(tokens[anchor:after], following.start if following else math.inf)


def _rising_starts(tokens: Sequence[Token]) -> Sequence[int]:
    """The longest chain of tokens whose starts rise, so that one wild time moves no other."""
    if len(tokens) > 1 and all(a.start < b.start for a, b in pairwise(tokens)):
        return range(len(tokens))
    lowest_starts: list[float] = []
    chain_ends: list[int] = []
    before: dict[int, int] = {}
    for index, token in enumerate(tokens):
        if math.isnan(token.start):
            continue
        length = bisect_left(lowest_starts, token.start)
        if length == len(lowest_starts):
            lowest_starts.append(token.start)
            chain_ends.append(index)
        elif token.start < lowest_starts[length]:
            lowest_starts[length] = token.start
            chain_ends[length] = index
        if length:
            before[index] = chain_ends[length - 1]
    chain = chain_ends[-1:]
    while chain and chain[-1] in before:
        chain.append(before[chain[-1]])
    return chain[::-1]


def _mend_end(token: Token, following: Token | None) -> None:
    limit = following.start if following else math.inf
    if not token.end >= token.start:
        token.end = min(token.start + _usual_seconds(token), limit)
    elif token.type != "audio_event":
        if token.end - token.start > _LONGEST_WORD_SECONDS:
            token.end = min(token.end, token.start + _longest_seconds(token))
        # Two speakers can overlap; one cannot.
        if token.end > limit and following and following.speaker == token.speaker:
            token.end = limit


def _mend_run(run: Sequence[Token], limit: float) -> None:
    """Time a run in which only the first start can be believed."""
    start = run[0].start
    usual = sum(map(_usual_seconds, run))
    claimed = run[-1].end - start
    believable = usual / 3 <= claimed <= sum(map(_longest_seconds, run))
    _spread(run, start, min(start + (claimed if believable else usual), limit))


def _spread(tokens: Sequence[Token], start: float, end: float) -> None:
    pace = (end - start) / sum(map(_usual_seconds, tokens))
    for token in tokens:
        token.start = start
        token.end = start = min(start + pace * _usual_seconds(token), end)


def _usual_seconds(token: Token) -> float:
    return 0.1 + 0.05 * len(token.text)


def _longest_seconds(token: Token) -> float:
    return max(_LONGEST_WORD_SECONDS, _SLOWEST_SECONDS_PER_CHARACTER * len(token.text))
