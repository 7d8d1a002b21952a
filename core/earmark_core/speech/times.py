"""Believable times for the tokens of one channel."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from earmark_core.speech.crowding import FEWEST_IN_A_CROWD, make_room
from earmark_core.speech.pace import LONGEST_WORD_SECONDS, longest_seconds, spread, usual_seconds
from earmark_core.speech.stretching import join_stretched
from earmark_core.speech.tokens import Token


def mend_times(tokens: Sequence[Token], duration_seconds: float | None = None) -> None:
    """Keep the times that agree with one another, and fit the other tokens in between."""
    join_stretched(tokens)
    anchors = _rising_starts(tokens)
    if untimed := tokens[: anchors[0] if anchors else len(tokens)]:
        length = sum(map(usual_seconds, untimed))
        end = tokens[anchors[0]].start if anchors else length
        spread(untimed, max(0.0, end - length), end)
    for anchor, after in pairwise([*anchors, len(tokens)]):
        following = tokens[after] if after < len(tokens) else None
        if after - anchor == 1:
            _mend_end(tokens[anchor], following)
        elif following:
            _mend_run(tokens[anchor:after], following.start)
        else:
            # A crowd is held within the recording here, and then given room.
            is_held = duration_seconds and after - anchor >= FEWEST_IN_A_CROWD
            end = max(duration_seconds or 0, tokens[anchor].start) if is_held else math.inf
            _mend_run(tokens[anchor:], end)
    make_room(tokens, duration_seconds)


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
        token.end = min(token.start + usual_seconds(token), limit)
    elif token.type != "audio_event":
        if token.end - token.start > LONGEST_WORD_SECONDS:
            token.end = min(token.end, token.start + longest_seconds(token))
        # Two speakers can overlap; one cannot.
        if token.end > limit and following and following.speaker == token.speaker:
            token.end = limit


def _mend_run(run: Sequence[Token], limit: float) -> None:
    """Time a run in which only the first start can be believed."""
    start = run[0].start
    usual = sum(map(usual_seconds, run))
    claimed = run[-1].end - start
    believable = usual / 3 <= claimed <= sum(map(longest_seconds, run))
    spread(run, start, min(start + (claimed if believable else usual), limit))
