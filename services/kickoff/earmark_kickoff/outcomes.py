"""Recording what became of a submit."""

from datetime import UTC, datetime
from typing import NamedTuple

from earmark_contracts.events import ReviewRequested
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.machine import Attempt, State
from earmark_core.attempts.store import attempt_from_row, lock_attempt, note_move, save
from earmark_core.bus import Message
from earmark_core.bus.retries import Retries
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable
from earmark_core.records.dead_letters import WaitingTranscriptions
from earmark_core.records.journal import Journal, Subject
from earmark_core.records.receipts import NewReceipt, store_receipts
from earmark_core.settings import Settings
from earmark_kickoff.providers.interface import (
    Accepted,
    ProviderError,
    UnknownOutcome,
    Unprepared,
)
from earmark_kickoff.registry import back_off, health_from_row
from earmark_kickoff.setbacks import after_submit, held_back

sql = Queries(__file__)


class _Acceptance(NamedTuple):
    claim: Row
    message: Message
    accepted: Accepted


class Outcomes:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.acceptances = GroupCommit(self._write_acceptances)
        self._database = database
        self._settings = settings
        self._retries = Retries(settings, WaitingTranscriptions())

    async def accepted(self, claim: Row, message: Message, accepted: Accepted) -> None:
        await self.acceptances.add(_Acceptance(claim, message, accepted))

    async def failed(self, claim: Row, message: Message, error: ProviderError) -> None:
        await self._set_back(claim, message, error, error)

    async def interrupted(self, claim: Row, message: Message, is_handed_over: bool) -> None:
        """For a submit that outlasted the drain, which is no fault of the provider."""
        ours = Unprepared("interrupted", "kickoff stopped during the upload.")
        lost = UnknownOutcome("no_answer", "kickoff stopped before the provider had answered.")
        await self._set_back(claim, message, lost if is_handed_over else ours, ours)

    async def held_back(self, row: Row, message: Message) -> None:
        """For an attempt whose provider is paused or unwell. The row has the columns of both."""
        health = health_from_row(row)
        code = row["provider_error"] or "provider_unavailable"
        # Not the provider's own message, which was about somebody else's job.
        cause = Cause(code=code, message=f"{row['provider']} is failing other jobs.")
        async with self._database.transaction() as session:
            locked = await lock_attempt(session, row["transcription_id"], row["id"])
            if locked and locked[1] == attempt_from_row(row):
                subject, before = locked
                now = datetime.now(UTC)
                after = held_back(before, health, cause, self._retries.wait_after, now)
                await self._record(session, subject, before, after, message)

    async def _set_back(
        self, claim: Row, message: Message, error: ProviderError, for_provider: ProviderError
    ) -> None:
        async with self._database.transaction() as session:
            locked = await lock_attempt(session, claim["id"], claim["attempt_id"])
            health = await back_off(
                *(session, claim["provider"], for_provider, self._retries, claim["recording_id"]),
                was_probe=claim["is_probe"],
            )
            if not locked or not _is_claimed(locked[1], claim):
                return
            subject, before = locked
            backoff, max_tries = self._retries.wait_after, self._settings.retry_max_tries
            after, is_dead_letter = after_submit(
                before, error, health, backoff, max_tries, datetime.now(UTC)
            )
            await self._record(session, subject, before, after, message)
            if is_dead_letter and subject.status is Status.PROCESSING:
                await self._retries.dead_letter(
                    session, message.record, message.event, before.tries + 1, error.cause
                )

    async def _record(
        self, session: Session, subject: Subject, before: Attempt, after: Attempt, message: Message
    ) -> None:
        journal = Journal()
        note_move(journal, subject, before, after)
        await save(session, [after])
        if after.state is State.PREPARED and after.not_before:
            await self._retries.schedule(session, message, after.tries, after.not_before)
        if after.cause or subject.status is not Status.PROCESSING:
            journal.send(ReviewRequested(data=subject.ref), subject.trace)
        await journal.write(session)

    async def _write_acceptances(self, batch: list[_Acceptance]) -> None:
        by_attempt = {each.claim["attempt_id"]: each for each in batch}
        rows = [
            (id, each.claim["id"], _id(each.accepted.request_id), _id(each.accepted.job_id))
            for id, each in by_attempt.items()
        ]
        results = {id: receipt for id, each in by_attempt.items() if (receipt := _result_of(each))}
        # Only a result, which is stored with its acceptance, takes a second statement.
        async with self._database.transaction() if results else self._database.session() as session:
            accepted = [row["attempt_id"] for row in await session.for_rows(sql.accept, rows)]
            receipts = [results[id] for id in accepted if id in results]
            await store_receipts(session, receipts, self._settings.redrive_seconds)


def _result_of(acceptance: _Acceptance) -> NewReceipt | None:
    claim, message, accepted = acceptance
    if accepted.result is None:
        return None
    trace = message.event.traceparent
    return NewReceipt(
        "response", accepted.result, traceparent=trace, attempt_id=claim["attempt_id"]
    )


def _is_claimed(attempt: Attempt, claim: Row) -> bool:
    """False where it has ended or been handed on meanwhile, or this was recorded already."""
    is_same = attempt.submitted_at == claim["submitted_at"]
    return is_same and attempt.is_open and attempt.lease_until is not None


def _id(given: str | None) -> str | None:
    return storable(given, 256) if given else None
