"""Ending transcriptions. The supervisor, a cancel and a dead letter all go through `end`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from uuid import UUID

from earmark_contracts.events import ReviewRequested
from earmark_contracts.status import Cause, Status
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.conclusion import Ending, conclude
from earmark_core.records.journal import Journal, Subject
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)


class Ended(NamedTuple):
    """The columns of a transcription that has ended."""

    id: UUID
    status: Status
    version: int
    error_code: str | None
    error_message: str | None
    finished_at: datetime
    dead_letter_id: UUID | None


def end(
    journal: Journal,
    subject: Subject,
    ending: Ending,
    now: datetime,
    dead_letter_id: UUID | None = None,
    **details: object,
) -> Ended:
    """Announces what `conclude` gave for a locked transcription, and returns what its row gets."""
    status, cause = ending
    journal.change(subject, status.value, status, cause, dead_letter_id=dead_letter_id, **details)
    code, message = (cause.code, cause.message) if cause else (None, None)
    return Ended(subject.id, status, subject.version, code, message, now, dead_letter_id)


async def cancel(
    session: Session, ids: Sequence[UUID], trace: Trace | None, client_session_id: str | None
) -> list[UUID]:
    """Cancels those that are unfinished, and returns them. Needs a transaction."""
    subjects = [
        replace(subject, trace=trace, client_session_id=client_session_id)
        for subject in await _lock(session, ids)
    ]
    return await _conclude(session, subjects, cancelled=True)


async def fail_by_dead_letter(
    session: Session, transcription_id: UUID, cause: Cause, dead_letter_id: UUID
) -> None:
    """Fails it if it is unfinished, so that no client hangs. Needs a transaction."""
    subjects = await _lock(session, [transcription_id])
    await _conclude(session, subjects, failure=cause, dead_letter_id=dead_letter_id)


async def _lock(session: Session, ids: Sequence[UUID]) -> list[Subject]:
    return [Subject.from_row(row) for row in await session.fetch(sql.lock, ids)]


async def _conclude(
    session: Session,
    subjects: list[Subject],
    *,
    cancelled: bool = False,
    failure: Cause | None = None,
    dead_letter_id: UUID | None = None,
) -> list[UUID]:
    journal, now, ended = Journal(), datetime.now(UTC), []
    for subject in subjects:
        assert subject.status
        if ending := conclude(subject.status, cancelled=cancelled, failure=failure):
            ended.append(end(journal, subject, ending, now, dead_letter_id))
            journal.send(ReviewRequested(data=subject.ref), subject.trace)
    await session.for_rows(sql.end, ended)
    await journal.write(session)
    return [each.id for each in ended]
