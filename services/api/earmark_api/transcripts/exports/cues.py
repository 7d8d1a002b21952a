"""Dividing speech into subtitles, and timing them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from earmark_api.transcripts.exports.passages import label, utterances
from earmark_api.transcripts.exports.pieces import Piece, pieces
from earmark_api.transcripts.exports.timed_text import TimedText
from earmark_contracts.transcript import Transcript
from earmark_core.speech import PAUSE_SECONDS, Token, spoken

DEFAULT_WIDTH = 42
MIN_WIDTH = 2
"""The widest single character."""

_LONGEST_MS = 7000
# A short cue stays this long where nothing follows it.
_COMFORTABLE_MS = 1000
# And this long even if that delays the next one, until cues run late by `_LATEST_MS`.
_GLIMPSE_MS = 300
_LATEST_MS = 2000
# Keeps a speaker's name on one line with their first words, wherever they fit.
_IN_LABEL_COST = 2.0


class Cue(NamedTuple):
    start_ms: int
    end_ms: int
    text: str


def cues(transcript: Transcript, width: int) -> list[Cue]:
    if width < MIN_WIDTH:
        raise ValueError(f"A subtitle line needs a width of at least {MIN_WIDTH}, not {width}.")
    as_spoken: list[Cue] = []
    speaker = None
    for utterance in _readable(utterances(spoken(transcript), PAUSE_SECONDS)):
        parts = pieces(TimedText(utterance), width)
        if transcript.speaker_names and utterance[0].speaker != speaker:
            speaker = utterance[0].speaker
            parts[:0] = _label_pieces(label(speaker, transcript.speaker_names), utterance[0], width)
        as_spoken += _Layout(parts, width).cues()
    return list(_scheduled(as_spoken, transcript.duration_seconds))


def _label_pieces(text: str, first: Token, width: int) -> list[Piece]:
    """A label takes room as words do, but no time."""
    timed = TimedText([replace(first, text=text, end=first.start)])
    return [piece._replace(break_cost=_IN_LABEL_COST) for piece in pieces(timed, width)]


def _readable(spoken_apart: Iterable[Sequence[Token]]) -> Iterator[Sequence[Token]]:
    """One speaker's utterances that would each be gone before they are seen share their cues."""
    held: list[Token] = []
    since = 0.0
    for utterance in spoken_apart:
        first = utterance[0]
        times = first.start - since, utterance[-1].end - first.start
        is_brief = all(0 <= seconds * 1000 < _GLIMPSE_MS for seconds in times)
        if held and not (is_brief and first.speaker == held[0].speaker):
            yield held
            held = []
        held += utterance
        since = first.start
    if held:
        yield held


class _Layout:
    """One utterance as cues of like length. A range of its pieces is `first` up to `after`."""

    def __init__(self, parts: Sequence[Piece], width: int) -> None:
        self._pieces = parts
        self._width = width
        advances = (piece.columns + piece.text.endswith(" ") for piece in parts)
        self._left_edges = list(accumulate(advances, initial=0))

    def cues(self) -> Iterator[Cue]:
        first = 0
        while first < len(self._pieces):
            after = self._cue_end(first)
            edges = [first, *self._line_break(first, after), after]
            yield Cue(
                round(self._pieces[first].start * 1000),
                round(self._pieces[after - 1].end * 1000),
                "\n".join(self._text(*line) for line in pairwise(edges)),
            )
            first = after

    def _cue_end(self, first: int) -> int:
        count = len(self._pieces)
        deadline = self._pieces[first].start + _LONGEST_MS / 1000
        furthest = self._line_end(self._line_end(first))
        while furthest > first + 1 and self._pieces[furthest - 1].end > deadline:
            furthest -= 1
        if furthest == count:
            return count
        # Aiming at an even share of what is left keeps the last cue from being one word.
        left = self._columns(first, count)
        cues_left = math.ceil((left + 1) / (self._columns(first, furthest) + 1))
        share = left / max(2, cues_left)
        return min(
            range(furthest, first, -1),
            key=lambda at: self._cost(at, abs(self._columns(first, at) - share) / 2),
        )

    def _line_break(self, first: int, after: int) -> list[int]:
        if self._columns(first, after) <= self._width:
            return []
        costs = {
            at: self._cost(at, abs(self._columns(first, at) - self._columns(at, after)) / 2)
            for at in range(first + 1, min(after, self._line_end(first) + 1))
            if self._columns(at, after) <= self._width
        }
        return [min(costs, key=costs.__getitem__)] if costs else []

    def _line_end(self, first: int) -> int:
        """The end of the longest line from `first`."""
        after = min(first + 1, len(self._pieces))
        while after < len(self._pieces) and self._columns(first, after + 1) <= self._width:
            after += 1
        return after

    def _cost(self, at: int, columns_off: float) -> float:
        return self._pieces[at - 1].break_cost + columns_off / self._width

    def _columns(self, first: int, after: int) -> int:
        last = after - 1
        return self._left_edges[last] - self._left_edges[first] + self._pieces[last].columns

    def _text(self, first: int, after: int) -> str:
        return "".join([piece.text for piece in self._pieces[first:after]]).strip(" ")


def _scheduled(as_spoken: Sequence[Cue], duration_seconds: float | None) -> Iterator[Cue]:
    """The cues one after another, each as near to its speech as the others allow."""
    recording_end = (duration_seconds or math.inf) * 1000
    end = 0
    for index, cue in enumerate(as_spoken, start=1):
        start = max(cue.start_ms, end)
        wanted = min(max(cue.end_ms, start + _COMFORTABLE_MS), start + _LONGEST_MS)
        least = max(start + 1, min(start + _GLIMPSE_MS, cue.start_ms + _LATEST_MS))
        if index < len(as_spoken):
            end = max(least, min(wanted, as_spoken[index].start_ms))
        elif start + 1 <= recording_end < wanted:
            end = int(recording_end)
        else:
            end = wanted
        yield Cue(start, end, cue.text)
