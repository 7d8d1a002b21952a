"""Whisper's timed words lack the punctuation, and often the capitals, that its text has."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from earmark_contracts.transcript import Word
from earmark_kickoff.providers.openai.messages import TimedWord

_PIECE = re.compile(r"\s+|[^\s。！？]+[。！？]*|.")
_OPENING = ("Ps", "Pi")
# How many letters of the text may be passed over to find the words again.
_LONGEST_SKIP = 300


def written_words(text: str, heard: Sequence[TimedWord]) -> Iterator[Word]:
    """The text as tokens, which join to give it exactly. One that was not heard has no times."""
    begin, timed = 0, None
    for edge, word in _beginnings(text, heard):
        yield from _tokens(text[begin:edge], timed)
        begin, timed = edge, word
    yield from _tokens(text[begin:], timed)


def _tokens(stretch: str, timed: TimedWord | None) -> Iterator[Word]:
    for piece in _PIECE.findall(stretch):
        token: Word = {"text": piece, "type": "spacing" if piece.isspace() else "word"}
        if timed and not piece.isspace():
            token["start"], token["end"], timed = timed.start, timed.end, None
        yield token


def _beginnings(text: str, heard: Sequence[TimedWord]) -> Iterator[tuple[int, TimedWord]]:
    """Where each word begins in the text. It goes by letters, as many scripts have no spaces."""
    places = [place for place, character in enumerate(text) for _ in _letters(character)]
    letters = _letters(text)
    words = [(spelt, word) for word in heard if (spelt := _letters(word.word))]
    cursor = 0
    for index, (spelt, word) in enumerate(words):
        found = cursor
        if not letters.startswith(spelt, cursor):
            # A short word alone would be found inside some other, so the next one must follow.
            following = words[index + 1][0] if index + 1 < len(words) and len(spelt) < 5 else ""
            wanted = spelt + following
            found = letters.find(wanted, cursor, cursor + _LONGEST_SKIP + len(wanted))
        if found >= 0:
            previous = places[found - 1] if found else -1
            yield _with_opening_marks(text, previous + 1, places[found]), word
            cursor = found + len(spelt)


def _with_opening_marks(text: str, earliest: int, first_letter: int) -> int:
    edge = first_letter
    while edge > earliest and not text[edge - 1].isspace():
        edge -= 1
    if edge == 0 or text[edge - 1].isspace():
        return edge
    marks = range(edge, first_letter)
    return next((at for at in marks if unicodedata.category(text[at]) in _OPENING), first_letter)


def _letters(text: str) -> str:
    return "".join(each for each in text.casefold() if unicodedata.category(each)[0] in "LNM")
