"""Room for words that a provider has piled up on one moment."""

from collections.abc import Iterator, Sequence

from earmark_core.speech.pace import spread, usual_seconds
from earmark_core.speech.tokens import Token

FEWEST_IN_A_CROWD = 8
_FASTEST = 4
"""Times the usual pace."""
# Words this close behind a crowd, with nothing after them, move along with it.
_TAIL_SECONDS = 2


def make_room(tokens: Sequence[Token], duration_seconds: float | None) -> None:
    """Spreads each crowd into the silence after it, and then into the silence before it."""
    for first, after in _crowds(tokens):
        start = tokens[first].start
        if tokens[-1].start - tokens[after - 1].start < _TAIL_SECONDS:
            after = len(tokens)
        crowd = tokens[first:after]
        needed = sum(map(usual_seconds, crowd))
        earliest = min(start, tokens[first - 1].end) if first else 0
        if after < len(tokens):
            end = min(start + needed, tokens[after].start)
            spread(crowd, max(earliest, end - needed), end)
            continue
        end = min(start + needed, max(duration_seconds or 0, crowd[-1].end))
        start = max(earliest, end - needed)
        # Where the recording has no room left, words that can be read matter more than its end.
        spread(crowd, start, max(end, start + needed / 2))
        return


def _crowds(tokens: Sequence[Token]) -> Iterator[tuple[int, int]]:
    first = 0
    for after, token in enumerate(tokens, start=1):
        wait = tokens[after].start - token.start if after < len(tokens) else None
        if wait is None or wait * _FASTEST >= usual_seconds(token):
            if after - first >= FEWEST_IN_A_CROWD:
                yield first, after
            first = after
