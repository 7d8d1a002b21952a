"""From a stored transcript to the body of a response. Workers run these, so they are plain."""

import gzip
import sys

from pydantic_core import to_json

from earmark_api import exports
from earmark_contracts.api.pages import Page
from earmark_contracts.api.transcripts import Format
from earmark_contracts.passages import Match, Passage
from earmark_contracts.transcript import Transcript


def size_of(stored: bytes) -> int:
    """Of the JSON, which gzip notes at its end."""
    return int.from_bytes(stored[-4:], "little")


def export(stored: bytes, format: Format, width: int) -> bytes:
    if format == "text":
        return exports.to_text(_load(stored)).encode()
    to_subtitles = exports.to_srt if format == "srt" else exports.to_vtt
    return to_subtitles(_load(stored), width).encode()


def sentences(stored: bytes) -> bytes:
    return to_json(Page[Passage](items=exports.sentences(_load(stored))))


def paragraphs(stored: bytes) -> bytes:
    return to_json(Page[Passage](items=exports.paragraphs(_load(stored))))


def all_matches(stored: bytes, phrase: str) -> bytes:
    return to_json(Page[Match](items=exports.find(_load(stored), phrase, sys.maxsize)))


def first_matches(stored: bytes, phrase: str, limit: int) -> list[Match]:
    return exports.find(_load(stored), phrase, limit)


def _load(stored: bytes) -> Transcript:
    return Transcript.model_validate_json(gzip.decompress(stored))
