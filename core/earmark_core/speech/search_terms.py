"""What search compares, within one transcript and in the index over all of them.

Whenever a transcript holds a phrase, `query_terms(phrase)` is a subset of `index_terms(text)`.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

import regex

from earmark_core.speech import printable

# An entry in a Postgres index has a limited size.
_LONGEST_TERM = 32

# Scripts that do not mark words with spaces, and Korean, which writes particles on to its words.
_UNSPACED = (
    r"[[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}ーｰ]"
    r"&&[\p{L}\p{Nl}]]"
)
_LETTER = rf"[[\p{{L}}\p{{N}}]--{_UNSPACED}--ʼ]"
_UNIT = regex.compile(
    rf"(?={_UNSPACED})(\X)|{_LETTER}[{_LETTER}\p{{M}}[\p{{Cf}}--\u200b]]*", regex.V1
)
_WITHIN_A_WORD = frozenset("'’ʼ-‐‑.,·׳״")
# Marks that people leave out when they type. Those of Indic scripts, Thai and kana are spelling.
_IGNORED = regex.compile(
    r"""
    (?<![иу])\u0306 | (?<!і)\u0308    # й, ў and ї are letters of their own
    | [[\u0300-\u036f]--[\u0306\u0308]]
    | [\p{M}&&[\p{scx=Hebrew}\p{scx=Arabic}]] | \u0640
    | \p{Variation_Selector} | [^\p{L}\p{N}\p{M}]
    """,
    regex.V1 | regex.VERBOSE,
)
_PLAIN_LETTERS = str.maketrans({"ı": "i", "ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe"})


class Unit(NamedTuple):
    """A word, or one character of a script without spaces, and where it stands in the text."""

    term: str
    begin: int
    end: int
    unspaced: bool


def units(text: str) -> list[Unit]:
    return [
        Unit(term, *found.span(), found.lastindex is not None)
        for found in _UNIT.finditer(text)
        if (term := _fold(found[0]))
    ]


def compounds(text: str, found: Sequence[Unit]) -> Iterator[tuple[str, int, int]]:
    """Words with punctuation inside, as typed without it: `dont`, `email`, `usa`, `1000`.

    Each comes with the index of its first unit and of the one after its last.
    """
    first = 0
    for index, unit in enumerate(found, start=1):
        if index < len(found) and found[index].begin == unit.end + 1:
            spaced_script = not (unit.unspaced or found[index].unspaced)
            if spaced_script and text[unit.end] in _WITHIN_A_WORD:
                continue
        if index - first > 1:
            yield "".join(part.term for part in found[first:index]), first, index
        first = index


def index_terms(text: str) -> list[str]:
    """The distinct terms under which a text is to be found."""
    text = printable(text)
    words = dict.fromkeys(text.split())
    if any(len(word) > 2 * _LONGEST_TERM for word in words) or _has_unspaced(text):
        return _terms(text)
    # No term reaches past a space here, and speech repeats its words.
    return list(dict.fromkeys(chain.from_iterable(map(_terms_of_word, words))))


def query_terms(query: str) -> list[str]:
    """The terms of every text that holds the phrase. Empty if it has no letter or digit."""
    found = units(printable(query))
    return _distinct(_pairs(found) + [unit.term for unit in found])


def _terms(text: str) -> list[str]:
    found = units(text)
    wholes = [whole for whole, _, _ in compounds(text, found)]
    return _distinct([unit.term for unit in found] + wholes + _pairs(found))


_terms_of_word = lru_cache(maxsize=8192)(_terms)


def _has_unspaced(text: str) -> bool:
    return not text.isascii() and regex.search(_UNSPACED, text, regex.V1) is not None


def _pairs(found: Sequence[Unit]) -> list[str]:
    """Nearly every text has any one common character; two in a row tell texts apart."""
    return [a.term + b.term for a, b in pairwise(found) if a.unspaced and b.unspaced]


def _distinct(terms: list[str]) -> list[str]:
    return list(dict.fromkeys([term[:_LONGEST_TERM] for term in terms]))


def _fold(word: str) -> str:
    return word.lower() if word.isascii() else _fold_unicode(word)


@lru_cache(maxsize=8192)
def _fold_unicode(word: str) -> str:
    caseless = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", word).casefold())
    plain = _IGNORED.sub("", caseless).translate(_PLAIN_LETTERS)
    with_ascii_digits = "".join(str(unicodedata.decimal(char, char)) for char in plain)
    return unicodedata.normalize("NFC", with_ascii_digits)
