"""Finding a phrase in one transcript."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from earmark_api.transcripts.exports.passages import span
from earmark_api.transcripts.exports.timed_text import TimedText
from earmark_contracts.passages import Match
from earmark_contracts.transcript import Transcript
from earmark_core.speech import printable, spoken
from earmark_core.speech.search_terms import Unit, compounds, units

_CONTEXT_UNITS = 8
_LONGEST_CONTEXT_CHARACTERS = 200


def find(transcript: Transcript, query: str, limit: int = 100) -> list[Match]:
    """The first places where the query's words are said in a row. Matches do not overlap."""
    phrase = [unit.term for unit in units(printable(query))]
    if not phrase:
        return []
    timed = TimedText(spoken(transcript))
    found = units(timed.text)
    places = islice(_places(timed.text, found, phrase), limit)
    return [_match(timed, found, first, after, transcript.speaker_names) for first, after in places]


def _places(text: str, found: Sequence[Unit], phrase: Sequence[str]) -> Iterator[tuple[int, int]]:
    wholes = {(first, whole): after for whole, first, after in compounds(text, found)}
    after = 0
    for first in range(len(found)):
        if first < after:
            continue
        index = first
        for term in phrase:
            if index < len(found) and found[index].term == term:
                index += 1
            elif (index, term) in wholes:
                index = wholes[index, term]
            else:
                break
        else:
            after = index
            yield first, after


def _match(
    timed: TimedText, found: Sequence[Unit], first: int, after: int, names: Mapping[str, str]
) -> Match:
    begin, end = found[first].begin, found[after - 1].end
    tokens = timed.tokens_in(begin, end)
    starts_at, ends_at = span(tokens)
    return Match(
        text=timed.text[begin:end],
        start=starts_at,
        end=ends_at,
        speaker_id=tokens[0].speaker,
        speaker_name=names.get(tokens[0].speaker or ""),
        snippet=_snippet(timed.text, found, first, after),
    )


def _snippet(text: str, found: Sequence[Unit], first: int, after: int) -> str:
    begin = found[first - _CONTEXT_UNITS].begin if first > _CONTEXT_UNITS else 0
    more_follows = after + _CONTEXT_UNITS < len(found)
    end = found[after - 1 + _CONTEXT_UNITS].end if more_follows else len(text)
    begin = max(begin, found[first].begin - _LONGEST_CONTEXT_CHARACTERS)
    end = min(end, found[after - 1].end + _LONGEST_CONTEXT_CHARACTERS)
    return ("…" if begin else "") + text[begin:end] + ("…" if end < len(text) else "")
