"""Reading and writing attempts. Whoever writes one holds its transcription's lock."""

from collections.abc import Iterable
from dataclasses import fields
from datetime import timedelta
from uuid import UUID

from earmark_contracts.status import Cause
from earmark_core.attempts.machine import UNWANTED, Attempt, State
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.writes import Writes
from earmark_core.records.journal import Journal, Subject

sql = Queries(__file__)
_AS_STORED = [f.name for f in fields(Attempt) if f.name not in ("timeout", "cause", "state")]
_WRITTEN = (
    *("id", "state", "fault", "tries", "polls", "provider_job_id", "lookup_key", "server_error"),
    *("progress", "not_before", "submitted_at", "lease_until", "last_byte_at", "unknown_at"),
    *("accepted_at", "polled_at", "answered_at", "progressed_at", "unreachable_since"),
    *("waived_at", "verified_at", "failed_at", "lingers_until", "erased_at"),
)
_ENTRIES = {
    State.PREPARED: "refused",
    State.UNKNOWN: "outcome_unknown",
    State.FAILED: "attempt_failed",
    State.REFUSED: "attempt_failed",
    State.ABANDONED: "attempt_failed",
}


def attempt_from_row(row: Row) -> Attempt:
    code = row["error_code"] or row["fault"]
    return Attempt(
        **{name: row[name] for name in _AS_STORED},
        state=State(row["state"]),
        timeout=timedelta(seconds=row["timeout_seconds"]),
        cause=Cause(code=code, message=row["error_message"] or "") if code else None,
    )


async def lock_attempt(
    session: Session, transcription_id: UUID, id: UUID
) -> tuple[Subject, Attempt] | None:
    transcription = await session.fetchrow(sql.lock, transcription_id)
    # A statement of its own, so that it sees what was committed while the lock was awaited.
    attempt = await session.fetchrow(sql.one, id)
    if not (transcription and attempt):
        return None
    return Subject.from_row(transcription), attempt_from_row(attempt)


async def save(session: Session, attempts: Iterable[Attempt]) -> None:
    await session.for_rows(sql.save, map(_row, attempts))


def save_with(writes: Writes, attempts: Iterable[Attempt]) -> None:
    writes.add(sql.save, map(_row, attempts))


def note_move(journal: Journal, subject: Subject, before: Attempt, after: Attempt) -> None:
    """Puts a move for the worse in the history."""
    if after.state is not before.state and after.cause and after.state in _ENTRIES:
        type = "attempt_abandoned" if after.cause == UNWANTED else _ENTRIES[after.state]
        tries = after.tries if after.state is State.PREPARED else None
        journal.note(subject, type, **about(after), **after.cause.model_dump(), tries=tries)


def about(attempt: Attempt) -> dict[str, object]:
    return {"attempt": attempt.number, "attempt_id": attempt.id, "provider": attempt.provider}


def _row(attempt: Attempt) -> tuple[object, ...]:
    cause = attempt.cause
    values = (getattr(attempt, name) for name in _WRITTEN)
    return *values, cause and cause.code, cause and cause.message
