"""What was said, in each form."""

import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar
from uuid import UUID

from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.dispatch import JSON
from earmark_api.http.downloads import Inflating
from earmark_api.http.routing import Routes
from earmark_api.http.shares import Turns
from earmark_api.problems import Problem
from earmark_api.transcriptions.routes import find_transcription
from earmark_api.transcripts import renditions
from earmark_api.transcripts.workers import Workers
from earmark_contracts.analysis import Analysis
from earmark_contracts.api.pages import Page
from earmark_contracts.api.transcripts import TranscriptQuery
from earmark_contracts.passages import Passage
from earmark_contracts.results import NO_TIMES
from earmark_contracts.status import Status
from earmark_contracts.transcript import Transcript
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.speech.stored_transcripts import SHORT_BYTES, inflated, size_of

Result = TypeVar("Result")
sql = Queries(__file__)
routes = Routes("Transcripts")
WORKERS = web.AppKey("workers", Workers)
READINGS = web.AppKey("readings", Turns)
"""Turns at having a long transcript in memory."""

MEDIA_TYPES = {"text": "text/plain", "srt": "application/x-subrip", "vtt": "text/vtt"}
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


@routes.get(
    "/v1/transcriptions/{id}/transcript",
    errors=[409],
    produces={JSON: Transcript} | dict.fromkeys(MEDIA_TYPES.values()),
)
async def get_transcript(call: Call, id: UUID, query: TranscriptQuery) -> web.Response:
    """Read a transcript as JSON, text or subtitles

    The answer is 409 until the transcription has completed.
    """
    async with reading(call, id, query.wait) as stored:
        if query.format in ("srt", "vtt"):
            await _require_times(call, id)
        if query.format != "json":
            body = await render(call, renditions.export, stored, query.format, query.width)
            return web.Response(body=body, content_type=MEDIA_TYPES[query.format], charset="utf-8")
    headers = {"Vary": "Accept-Encoding"}
    if _ACCEPTS_GZIP.search(call.request.headers.get("Accept-Encoding", "")):
        headers["Content-Encoding"] = "gzip"
        return web.Response(body=stored, content_type=JSON, headers=headers)
    if size_of(stored) > SHORT_BYTES:
        return Inflating(body=stored, content_type=JSON, headers=headers)
    return web.Response(body=await inflated(stored), content_type=JSON, headers=headers)


@routes.get("/v1/transcriptions/{id}/sentences", errors=[409], produces={JSON: Page[Passage]})
async def get_sentences(call: Call, id: UUID) -> web.Response:
    """Read a transcript as sentences, with their times"""
    return await rendered_json(call, id, renditions.sentences)


@routes.get("/v1/transcriptions/{id}/paragraphs", errors=[409], produces={JSON: Page[Passage]})
async def get_paragraphs(call: Call, id: UUID) -> web.Response:
    """Read a transcript as paragraphs, with their times"""
    return await rendered_json(call, id, renditions.paragraphs)


@routes.get("/v1/transcriptions/{id}/analysis", errors=[409], produces={JSON: Analysis})
async def get_analysis(call: Call, id: UUID) -> web.Response:
    """Read the analysis of the speech

    It is computed just after the transcription completes. Until then the answer is 409.
    """
    row = completed(await find_transcription(call, sql.analysis, id))
    if row["body"] is None:
        detail = "The analysis is not computed yet. Try again shortly."
        raise Problem(409, "analysis_pending", detail, headers={"Retry-After": "1"})
    if not (names := row["speaker_names"]):
        return web.Response(body=row["body"], content_type=JSON)
    analysis = Analysis.model_validate_json(row["body"])
    for speaker in analysis.speakers:
        speaker.speaker_name = names.get(speaker.speaker_id)
    return web.Response(body=analysis.model_dump_json().encode(), content_type=JSON)


async def rendered_json(
    call: Call, id: UUID, rendition: Callable[..., bytes], *arguments: object
) -> web.Response:
    async with reading(call, id) as stored:
        body = await render(call, rendition, stored, *arguments)
    return web.Response(body=body, content_type=JSON)


@asynccontextmanager
async def reading(call: Call, id: UUID, wait: float = 0) -> AsyncIterator[bytes]:
    """The gzipped JSON. A long transcript is not loaded before it is the caller's turn."""
    row = completed(await find_transcription(call, sql.short_transcript, id, wait))
    if row["body_gzip"] is not None:
        yield row["body_gzip"]
        return
    async with call.request.app[READINGS].taking(call.owner):
        if call.is_abandoned():
            raise Problem(400, "abandoned", "The client left before its turn.")
        yield await stored_transcript(call, id)


async def stored_transcript(call: Call, id: UUID, wait: float = 0) -> bytes:
    """The gzipped JSON."""
    row = completed(await find_transcription(call, sql.transcript, id, wait))
    return bytes(row["body_gzip"])


async def render(
    call: Call, rendition: Callable[..., Result], stored: bytes, *arguments: object
) -> Result:
    """Runs one of `renditions` where it stalls no other request."""
    if size_of(stored) <= SHORT_BYTES:
        return rendition(stored, *arguments)
    return await call.request.app[WORKERS].run_for(call.owner, rendition, stored, *arguments)


async def _require_times(call: Call, id: UUID) -> None:
    for warning in (await find_transcription(call, sql.warnings, id))["warnings"]:
        if warning["code"] == NO_TIMES:
            raise Problem(409, NO_TIMES, f"{warning['message']} Ask for text or json instead.")


def completed(row: Row) -> Row:
    status = Status(row["status"])
    if status is Status.COMPLETED:
        return row
    if not status.ended:
        raise Problem(409, "not_completed", f"The transcription is still {status}.")
    ending = f"failed: {row['error_message']}" if status is Status.FAILED else "was cancelled."
    raise Problem(409, f"transcription_{status}", f"The transcription {ending}")
