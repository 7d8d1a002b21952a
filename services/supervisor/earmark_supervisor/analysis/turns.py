"""Who has the floor, and who takes it from whom."""

from collections import Counter
from collections.abc import Sequence

from earmark_core.speech import PAUSE_SECONDS, Token, ends_sentence, gap

Turn = list[Token]

# Less than this between two words leaves no room for anyone else to take the floor.
_BREATH_SECONDS = 0.25


def take_turns(words: Sequence[Token]) -> list[Turn]:
    """Words in order of time, as turns. The turns of people who talk at once overlap."""
    turns: list[Turn] = []
    latest: dict[str | None, Turn] = {}
    previous: Token | None = None
    for word in words:
        turn = latest.get(word.speaker)
        if turn is None or not (turn[-1] is previous or _carries_on(turn[-1], word)):
            turn = latest[word.speaker] = []
            turns.append(turn)
        turn.append(word)
        previous = word
    return turns


def interruptions(turns: Sequence[Turn]) -> Counter[str | None]:
    """For each speaker, the turns that cut into another's and outlast it, unlike an "uh-huh"."""
    counts: Counter[str | None] = Counter()
    if len(turns) < 2:
        return counts
    punctuated = any(ends_sentence(word) for turn in turns for word in turn)
    last_word = turns[0][-1]
    for turn in turns[1:]:
        if turn[-1].end <= last_word.end:
            continue
        wait = gap(last_word, turn[0])
        # One microphone seldom yields overlapping times: there, the sign is a broken-off sentence.
        cut_off = punctuated and wait < _BREATH_SECONDS and not ends_sentence(last_word)
        if turn[0].speaker != last_word.speaker and (wait < 0 or cut_off):
            counts[turn[0].speaker] += 1
        last_word = turn[-1]
    return counts


def _carries_on(own_last: Token, word: Token) -> bool:
    """Whether a speaker goes on through what another has said meanwhile."""
    return gap(own_last, word) < (_BREATH_SECONDS if ends_sentence(own_last) else PAUSE_SECONDS)
