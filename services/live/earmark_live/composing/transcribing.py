"""A composed recording's transcription: asked for, or made of the session's captions."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime
from statistics import mode
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_contracts.events import AnalysisRequested, TranscriptionRequested
from earmark_contracts.options import Options
from earmark_contracts.status import Status
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records import budgets, ending
from earmark_core.records.conclusion import Ending
from earmark_core.records.journal import Journal, Subject
from earmark_core.records.providers import registered_providers
from earmark_core.records.warnings import add_warnings
from earmark_core.speech.captions import from_captions
from earmark_core.speech.search_terms import index_terms
from earmark_core.speech.stored_transcripts import StoredTranscript, pack

sql = Queries(__file__)
# A container's stated length and its decoded one differ by a codec's padding.
_ROUNDING_SECONDS = 0.15


async def transcribe(
    session: Session,
    journal: Journal,
    live: Row,
    recording_id: UUID,
    seconds: float | None,
    redrive_seconds: float,
) -> UUID:
    """With no final pass, only the audio after the captions is left for a provider."""
    covered = None if live["final_pass"] else live["captioned_seconds"] or None
    arguments = uuid7(), recording_id, live["id"], covered, redrive_seconds
    (row,) = await session.fetch(sql.insert, *arguments)
    subject = replace(Subject.from_row(row), status=None, version=row["version"] - 1)
    journal.change(subject, "requested", Status.QUEUED, live_session_id=live["id"])
    if covered:
        journal.note(subject, "captions_kept", seconds=round(covered, 3))
    if covered and seconds and covered >= seconds - _ROUNDING_SECONDS:
        segments = await session.fetch(sql.segments, live["id"])
        transcript = await asyncio.to_thread(_stored, segments, seconds)
        ended = ending.end(journal, subject, Ending(Status.COMPLETED), datetime.now(UTC))
        columns = ended.id, ended.status, ended.version, ended.finished_at
        await session.execute(sql.complete, *columns, *transcript, redrive_seconds)
        journal.send(AnalysisRequested(data=subject.ref), subject.trace)
    else:
        if row["has_budget"]:
            await _keep_within_budget(session, row)
        journal.send(TranscriptionRequested(data=subject.ref), subject.trace)
    return subject.id


async def _keep_within_budget(session: Session, row: Row) -> None:
    """The recording is kept in any case. With no free provider, its transcription then fails."""
    options, providers = Options.model_validate(row["options"]), await registered_providers(session)
    if not budgets.is_always_free(options, providers):
        # What is left already allows for this one.
        if await budgets.lock_seconds_left(session, row["org_id"]) >= 0:
            return
        await add_warnings(session, row["id"], [budgets.SENT_TO_FREE_PROVIDER])
    await session.execute(sql.keep_to_free_providers, row["id"])


def _stored(segments: list[Row], seconds: float) -> StoredTranscript:
    languages = [row["language_code"] for row in segments if row["language_code"]]
    transcript = from_captions((row["body"] for row in segments), mode(languages or [None]))
    transcript.duration_seconds = seconds
    return StoredTranscript(pack(transcript), "\n".join(index_terms(transcript.text)))
