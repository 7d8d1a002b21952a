"""Word times, set right by where the voice is, and the speech that no word accounts for."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from earmark_engine.listening.passages import Passage, frame
from earmark_engine.listening.voices import FRAME_SECONDS, VOICED, runs
from earmark_engine.tokens import Heard

_LEAST_SKIPPED_SECONDS = 1.0
_LEAST_UTTERANCE_SECONDS = 0.3
_MOST_STRAYS = 3
_LEAST_WORD_FRAMES = 2
_PAUSE_FRAMES = frame(0.3)
_OPENING = "\"'“‘«„¿¡([{-"


def timed(aligned: Iterable[Heard], passage: Passage) -> list[Heard]:
    """Words with their punctuation. Alignment stretches them over pauses and skipped speech."""
    words: list[Heard] = []
    opening, follows_mark = "", True
    for word in aligned:
        if word.text[:1].isspace() and word.text.strip() in _OPENING:
            opening += word.text
        elif all(unicodedata.category(each)[0] in "PZ" for each in word.text):
            if words:
                words[-1] = words[-1]._replace(text=words[-1].text + word.text)
            follows_mark = True
        else:
            word = _shortened(_within_voice(word, passage, follows_mark), keep_end=follows_mark)
            words.append(word._replace(text=opening + word.text))
            opening, follows_mark = "", False
    return words


def skipped(words: Sequence[Heard], passage: Passage) -> Iterator[tuple[int, float, float]]:
    """Speech without words: the index of the word after it, its start and its end."""
    starts = [0.0, *(word.end for word in words)]
    ends = [*(word.start for word in words), passage.seconds]
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if passage.voiced_seconds(start, end) >= _LEAST_SKIPPED_SECONDS or any(
            _holds_all_of(utterance, start, end, passage) for utterance in pairwise(passage.edges)
        ):
            yield index, start, end


def has_strays(gaps: Sequence[tuple[int, float, float]]) -> bool:
    """Whether a few words stand alone in skipped speech. Alignment put them there by mistake."""
    return any(later[0] - earlier[0] <= _MOST_STRAYS for earlier, later in pairwise(gaps))


def _holds_all_of(
    utterance: tuple[float, float], start: float, end: float, passage: Passage
) -> bool:
    """A short answer, such as "Thank you", is the easiest for Whisper to skip."""
    first, last = utterance
    held = passage.voiced_seconds(max(first, start), min(last, end))
    return held >= max(_LEAST_UTTERANCE_SECONDS, passage.voiced_seconds(first, last))


def _within_voice(word: Heard, passage: Passage, keep_end: bool) -> Heard:
    """Of the stretches of voice that it touches, a word keeps the last, or else the longest."""
    first = frame(word.start)
    spans: list[tuple[int, int]] = []
    for start, stop in runs(passage.voice[first : frame(word.end)] >= VOICED):
        if spans and start - spans[-1][1] < _PAUSE_FRAMES:
            start = spans.pop()[0]
        spans.append((start, stop))
    if not spans:
        return word
    lengths = [stop - start for start, stop in spans]
    is_last = keep_end and lengths[-1] >= _LEAST_WORD_FRAMES
    start, stop = spans[-1 if is_last else int(np.argmax(lengths))]
    return word._replace(
        start=max(word.start, (first + start - 1) * FRAME_SECONDS),
        end=min(word.end, (first + stop + 1) * FRAME_SECONDS),
    )


def _shortened(word: Heard, keep_end: bool) -> Heard:
    """To what a slow speaker would need. A digit is said as a whole word."""
    longest = 0.6 + sum(0.5 if each.isdigit() else 0.08 for each in word.text)
    if keep_end:
        return word._replace(start=max(word.start, word.end - longest))
    return word._replace(end=min(word.end, word.start + longest))
