"""Ending transcriptions from outside the supervisor: a client's cancel, or a dead letter."""

from collections.abc import Sequence
from dataclasses import replace
from uuid import UUID

from earmark_contracts.events import ReviewRequested
from earmark_contracts.status import Cause, Status
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.journal import Journal, Subject
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)


async def cancel(
    session: Session, ids: Sequence[UUID], trace: Trace | None, client_session_id: str | None
) -> list[UUID]:
    """Cancels those that are unfinished, and returns them. Needs a transaction."""
    journal = Journal()
    ended = await _end(session, ids, Status.CANCELLED, None, None)
    for subject in ended:
        by_client = replace(subject, trace=trace, client_session_id=client_session_id)
        journal.change(by_client, "cancelled", Status.CANCELLED)
        journal.send(ReviewRequested(data=subject.ref), trace)
    await journal.write(session)
    return [subject.id for subject in ended]


async def fail_by_dead_letter(
    session: Session, transcription_id: UUID, cause: Cause, dead_letter_id: UUID
) -> None:
    """Fails it if it is unfinished, so that no client hangs. Needs a transaction."""
    journal = Journal()
    for subject in await _end(session, [transcription_id], Status.FAILED, cause, dead_letter_id):
        journal.change(subject, "failed", Status.FAILED, cause, dead_letter_id=dead_letter_id)
        journal.send(ReviewRequested(data=subject.ref), subject.trace)
    await journal.write(session)


async def _end(
    session: Session,
    ids: Sequence[UUID],
    status: Status,
    cause: Cause | None,
    dead_letter_id: UUID | None,
) -> list[Subject]:
    code, message = (cause.code, cause.message) if cause else (None, None)
    rows = await session.fetch(sql.end, ids, status, code, message, dead_letter_id)
    return [Subject.from_row(row) for row in rows]
