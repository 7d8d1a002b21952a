"""From a stored transcript to the body of a response. Workers run these, so they are plain."""

import sys

from pydantic_core import to_json

from earmark_api.transcripts import exports
from earmark_contracts.api.pages import Page
from earmark_contracts.api.transcripts import Format
from earmark_contracts.passages import Match, Passage
from earmark_core.speech import spoken
from earmark_core.speech.stored_transcripts import renamed, unpack


def export(stored: bytes, format: Format, width: int) -> bytes:
    if format == "text":
        return exports.to_text(unpack(stored)).encode()
    to_subtitles = exports.to_srt if format == "srt" else exports.to_vtt
    return to_subtitles(unpack(stored), width).encode()


def sentences(stored: bytes) -> bytes:
    return to_json(Page[Passage](items=exports.sentences(unpack(stored))))


def paragraphs(stored: bytes) -> bytes:
    return to_json(Page[Passage](items=exports.paragraphs(unpack(stored))))


def with_names(stored: bytes, names: dict[str, str]) -> tuple[list[str], bytes]:
    """The ids of its speakers, and the transcript to store in its place."""
    speakers = dict.fromkeys(token.speaker for token in spoken(unpack(stored)))
    return [speaker for speaker in speakers if speaker], renamed(stored, names)


def all_matches(stored: bytes, phrase: str) -> bytes:
    return to_json(Page[Match](items=exports.find(unpack(stored), phrase, sys.maxsize)))


def first_matches(stored: bytes, phrase: str, limit: int) -> list[Match]:
    return exports.find(unpack(stored), phrase, limit)
