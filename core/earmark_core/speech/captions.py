"""A live session's final segments as a transcript, or as the start of one."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from earmark_contracts.transcript import Transcript, Word


def from_captions(segments: Iterable[Mapping[str, Any]], language_code: str | None) -> Transcript:
    words: list[Word] = []
    for segment in segments:
        _append(words, _words_of(segment))
    return _transcript(words, language_code)


def continued(captions: Transcript, rest: Transcript, from_seconds: float) -> Transcript:
    """`rest` is of the audio from that time on, and counts its times from there."""
    words = list(captions.words)
    if rest.words:
        _append(words, [_shifted(word, from_seconds) for word in rest.words])
    else:
        _append(words, _tokens(rest.text, None, None))
    return _transcript(words, captions.language_code or rest.language_code)


def _words_of(segment: Mapping[str, Any]) -> list[Word]:
    words: list[Word] = segment.get("words") or []
    if "".join(word["text"] for word in words).strip() == segment["text"]:
        return words
    # Only the segment's times are known, so each of its words gets those.
    return _tokens(segment["text"], segment["start"], segment["end"])


def _tokens(text: str, start: float | None, end: float | None) -> list[Word]:
    return [
        Word(text=token, type="spacing" if token.isspace() else "word", start=start, end=end)
        for token in re.findall(r"\s+|\S+", text)
    ]


def _append(words: list[Word], more: list[Word]) -> None:
    if words and more and not (words[-1]["text"][-1:].isspace() or more[0]["text"][:1].isspace()):
        words.append(
            Word(text=" ", type="spacing", start=words[-1].get("end"), end=more[0].get("start"))
        )
    words += more


def _shifted(word: Word, seconds: float) -> Word:
    moved = word.copy()
    if (start := word.get("start")) is not None:
        moved["start"] = round(start + seconds, 3)
    if (end := word.get("end")) is not None:
        moved["end"] = round(end + seconds, 3)
    return moved


def _transcript(words: list[Word], language_code: str | None) -> Transcript:
    text = "".join(word["text"] for word in words)
    return Transcript.model_construct(text=text, language_code=language_code, words=words)
