"""Tokens that show something, with the spacing between them reduced to a flag."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from sys import intern
from typing import NamedTuple

import regex

from earmark_contracts.transcript import Word

_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff]")
_CLOSING = r"\p{Pe}\p{Pf}\p{Terminal_Punctuation}…"
_ENDS_A_WORD = regex.compile(rf"[\p{{M}}\p{{GCB=Extend}}\p{{GCB=SM}}\u200d]|[{_CLOSING}\"']+$")
_ENDS_A_WORD_AFTER_SPACE = regex.compile(rf"[{_CLOSING}]+$")
# Endless punctuation would otherwise make one endless token.
_LONGEST_JOINED = 100
# No recording is this long, so a later time is noise.
_LATEST_SECONDS = 72 * 3600


class Writing(NamedTuple):
    """What holds for a whole transcript, and bears on where its sentences end."""

    language_code: str | None = None
    has_capitals: bool = False
    """Whether sentences begin with one."""


_ANY_WRITING = Writing()


@dataclass(slots=True)
class Token:
    """A word or a sound, with any closing punctuation that came as a token of its own."""

    text: str
    type: str
    spaced: bool
    """Whether a space comes before it."""
    start: float
    end: float
    speaker: str | None
    channel: int | None
    position: int
    """Where it begins in the provider's list."""
    writing: Writing = _ANY_WRITING


def printable(text: str) -> str:
    """The text without control characters and lone surrogates. White space stays."""
    return text if text.isprintable() else _CONTROLS.sub("", text)


def joined(tokens: Iterable[Token]) -> str:
    return "".join([" " + token.text if token.spaced else token.text for token in tokens]).lstrip()


def gap(token: Token, following: Token) -> float:
    """Seconds between the two, rounded so that 2.3 - 1.3 is a full second."""
    return round(following.start - token.end, 3)


def read_tokens(words: Sequence[Word], writing: Writing = _ANY_WRITING) -> list[Token]:
    """Times and speakers are still the provider's, with NaN for a time that cannot be."""
    tokens: list[Token] = []
    spaced = False
    for position, word in enumerate(words):
        if (given := word["text"]) == " ":
            spaced = True
            continue
        if not (given := printable(given)) or given.isspace():
            spaced = spaced or bool(given)
            continue
        # Each word comes with its own copy of its type and speaker, a third of its memory.
        speaker = word.get("speaker_id")
        token = Token(
            " ".join(given.split()),
            intern(word["type"]),
            spaced or given[0].isspace(),
            _seconds(word.get("start")),
            _seconds(word.get("end")),
            speaker and intern(speaker),
            word.get("channel_index"),
            position,
            writing,
        )
        if tokens and _completes(tokens[-1], token):
            _append(tokens[-1], token)
        else:
            tokens.append(token)
        spaced = given[-1].isspace()
    return tokens


def _seconds(time: float | None) -> float:
    return time if time is not None and 0 <= time <= _LATEST_SECONDS else math.nan


def _completes(word: Token, token: Token) -> bool:
    if token.spaced and token.text[0].isalnum():
        return False
    ending = _ENDS_A_WORD_AFTER_SPACE if token.spaced else _ENDS_A_WORD
    return (
        ending.match(token.text) is not None
        and token.channel == word.channel
        and len(word.text) < _LONGEST_JOINED
    )


def _append(word: Token, ending: Token) -> None:
    word.text += " " * ending.spaced + ending.text
    if ending.end > word.end:
        word.end = ending.end
