"""Choosing to pay again rather than wait on an unknown outcome."""

from uuid import UUID

from earmark_api.problems import Problem
from earmark_contracts.events import ReviewRequested
from earmark_contracts.status import Status
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.journal import Journal, Subject

sql = Queries(__file__)


async def waive_unknown_outcome(session: Session, id: UUID) -> None:
    """Leaves the fact for the supervisor, which starts the next attempt. Needs a transaction."""
    [row] = await session.fetch(sql.lock, id)
    subject = Subject.from_row(row)
    if Status(row["status"]).ended:
        advice = " Request a new one." if row["status"] != Status.COMPLETED else ""
        message = f"The transcription has already ended as {row['status']}.{advice}"
        raise Problem(409, "already_ended", message)
    if not (attempt := await session.fetchrow(sql.unknown_outcome, id)):
        message = "The transcription is not waiting on an unknown outcome, and goes on by itself."
        raise Problem(409, "nothing_to_retry", message)
    if attempt["waived_at"] is None:
        await session.execute(sql.waive, id, attempt["id"])
        journal = Journal()
        journal.note(subject, "retry_requested", attempt=attempt["number"])
        journal.send(ReviewRequested(data=subject.ref), subject.trace)
        await journal.write(session)
