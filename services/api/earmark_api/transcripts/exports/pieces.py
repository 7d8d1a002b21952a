"""The pieces of text between which a subtitle may break."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import regex
from wcwidth import iter_graphemes, iter_line_breaks, wcswidth

from earmark_api.transcripts.exports.timed_text import TimedText

_IDEOGRAPHIC = r"[[\p{ea=W}\p{ea=F}\p{ea=H}]--\p{Hangul}--\p{Emoji}]"
_BESIDE_IDEOGRAPH = regex.compile(rf"(?<={_IDEOGRAPHIC})|(?={_IDEOGRAPHIC})", regex.V1)
_CLAUSE_END = regex.compile(r"(?r)[\p{Terminal_Punctuation}\p{Pe}\p{Pf}—…][\"']*")
# Thai and Lao write some vowels before their consonant, and others after it.
_HOLDS_TOGETHER = regex.compile(
    r"(?<=[\p{Ps}\p{Pi}\p{Logical_Order_Exception}] ?)"
    r"|(?=[ \p{Pe}\p{Pf}\p{Terminal_Punctuation}\p{lb=NS}\p{lb=CJ}…ะาๅๆฯະາໆ])"
)
_WITHIN_JAPANESE_WORD = regex.compile(
    r"(?=\p{Hiragana})|(?<=[\p{Katakana}ー])\p{Katakana}|(?<=\p{Han})\p{Han}"
)

# How badly a break reads, as the share of a line that is worth giving up to avoid it.
_AFTER_CLAUSE = 0.0
_BETWEEN_WORDS = 0.4
_MAYBE_WITHIN_WORD = 0.7
_WITHIN_WORD = 1.5


class Piece(NamedTuple):
    text: str
    """With the space after it, if there is one."""
    columns: int
    """Without that space."""
    start: float
    end: float
    break_cost: float
    """Of a break after it."""


def pieces(timed: TimedText, width: int) -> list[Piece]:
    """The whole text, in pieces that each fit on a line."""
    token_starts = set(timed.offsets)
    found = []
    for begin, end in pairwise([0, *_breaks(timed.text, token_starts)]):
        whole = _piece(timed, begin, end, _break_cost(timed.text, end))
        if whole.columns <= width:
            found.append(whole)
            continue
        for left, right in pairwise([begin, *_forced_breaks(timed.text, begin, end, width), end]):
            natural = right in token_starts or timed.text[right - 1] in " -/、，"
            cost = _MAYBE_WITHIN_WORD if natural else _WITHIN_WORD
            found.append(_piece(timed, left, right, whole.break_cost if right == end else cost))
    return found


def _piece(timed: TimedText, begin: int, end: int, break_cost: float) -> Piece:
    text = timed.text[begin:end]
    return Piece(text, wcswidth(text.rstrip(" ")), *timed.seconds(begin, end), break_cost)


def _breaks(text: str, token_starts: set[int]) -> Iterator[int]:
    """Unicode's line breaks, less those within what the provider gave as one word."""
    for opportunity in iter_line_breaks(text):
        at = opportunity.index
        if (
            at == len(text)
            or text[at - 1] == " "
            or (at in token_starts and _BESIDE_IDEOGRAPH.match(text, at))
        ):
            yield at


def _break_cost(text: str, at: int) -> float:
    spaced = text[at - 1] == " "
    if _CLAUSE_END.match(text, 0, at - spaced):
        return _AFTER_CLAUSE
    if not spaced and _WITHIN_JAPANESE_WORD.match(text, at):
        return _MAYBE_WITHIN_WORD
    return _BETWEEN_WORDS


def _forced_breaks(text: str, begin: int, end: int, width: int) -> Iterator[int]:
    """Breaks between the graphemes of a word wider than a line."""
    at, columns = begin, 0
    for grapheme in iter_graphemes(text[begin:end]):
        needed = wcswidth(grapheme)
        full = columns + needed > width and grapheme != " "
        if at > begin and (full or not _HOLDS_TOGETHER.match(text, at)):
            yield at
            columns = 0
        at += len(grapheme)
        columns += needed
