"""How long words take to say."""

from collections.abc import Sequence

from earmark_core.speech.tokens import Token

LONGEST_WORD_SECONDS = 3.0
# A token may be a whole phrase, and then it may last as long as slow speech would.
_SLOWEST_SECONDS_PER_CHARACTER = 0.2


def usual_seconds(token: Token) -> float:
    return 0.1 + 0.05 * len(token.text)


def longest_seconds(token: Token) -> float:
    return max(LONGEST_WORD_SECONDS, _SLOWEST_SECONDS_PER_CHARACTER * len(token.text))


def spread(tokens: Sequence[Token], start: float, end: float) -> None:
    """Shares the time out among the tokens by their lengths."""
    pace = (end - start) / sum(map(usual_seconds, tokens))
    for token in tokens:
        token.start = start
        token.end = start = min(start + pace * usual_seconds(token), end)
