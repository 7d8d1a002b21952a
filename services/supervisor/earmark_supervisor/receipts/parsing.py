"""A receipt's JSON. Its words are nearly all of it, so where they are sound they stay bytes."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from pydantic_core import from_json

from earmark_core.speech.stored_transcripts import SHORT_BYTES

_LONE_SURROGATE = re.compile("[\ud800-\udfff]")
_WAY_TO_THE_WORDS = ("data", "transcription")


class _Timed(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """An unknown field would be skipped unchecked, so it takes the slow way."""

    text: str
    start: float | None = None
    end: float | None = None


class _Word(_Timed, kw_only=True):
    type: str
    speaker_id: str | None = None
    logprob: float | None = None
    channel_index: int | None = None
    characters: list[_Timed] | None = None


_MEMBERS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_ELEMENTS = msgspec.json.Decoder(list[msgspec.Raw])
_WORD = msgspec.json.Decoder(_Word)
_WORDS = msgspec.json.Decoder(list[_Word])


class Parsed(NamedTuple):
    payload: object
    words: msgspec.Raw | None = None
    """The transcript's words, checked and ready to store. The payload then lacks them."""


def parse(body: bytes, *, is_webhook: bool) -> Parsed:
    with suppress(ValueError, RecursionError):
        return _around_the_words(body, _WAY_TO_THE_WORDS if is_webhook else ())
    return Parsed(_whole(body))


def _around_the_words(value: bytes | msgspec.Raw, way: tuple[str, ...]) -> Parsed:
    members = _MEMBERS.decode(value)
    inner = members.pop(way[0] if way else "words", None)
    payload: dict[str, Any] = {name: msgspec.json.decode(raw) for name, raw in members.items()}
    if inner is None:
        raise ValueError("There are no words.")
    if way:
        payload[way[0]], words = _around_the_words(inner, way[1:])
        return Parsed(payload, words)
    if payload.get("text") is None or payload.get("transcripts") or payload.get("channels"):
        raise ValueError("The transcript has to be made from the words.")
    if len(inner) <= SHORT_BYTES:
        _WORDS.decode(inner)
    else:
        # One by one, as all at once they would take three times their JSON.
        for word in _ELEMENTS.decode(inner):
            _WORD.decode(word)
    return Parsed(payload, inner)


def _whole(body: bytes) -> object:
    try:
        return from_json(body, allow_inf_nan=False)
    except ValueError:
        # A paid result is kept despite a lone surrogate, a NaN or a byte that is not UTF-8.
        lenient = json.loads(body.decode("utf-8-sig", "replace"), parse_constant=lambda _: None)
        return json.loads(_LONE_SURROGATE.sub("\ufffd", json.dumps(lenient, ensure_ascii=False)))
