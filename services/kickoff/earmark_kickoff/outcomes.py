"""Recording what became of a submit."""

from datetime import UTC, datetime
from typing import NamedTuple

from earmark_contracts.events import ReviewRequested
from earmark_contracts.status import Cause, Status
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
    BadAccount,
    BadAudio,
    Limited,
    ProviderError,
    UnknownOutcome,
)
from earmark_kickoff.registry import FAILURES_WHEN_DOWN, back_off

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
        async with self._database.transaction() as session:
            if subject := await _lock_if_unchanged(session, claim):
                journal = Journal()
                await self._follow_up(session, journal, subject, claim, message, error)
                await journal.write(session)
            await back_off(session, claim["provider"], error, self._retries)

    async def held_back(self, attempt: Row, message: Message) -> None:
        """For an attempt whose provider is paused. It spends no try."""
        async with self._database.transaction() as session:
            if not (subject := await _lock_if_unchanged(session, attempt)):
                return
            if attempt["down"] and attempt["has_fallback"]:
                cause = Cause(code=attempt["error_code"], message=attempt["error_message"])
                await _give_up(session, subject, attempt, "refused", cause)
            else:
                await self._later(
                    session, attempt, message, attempt["tries"], attempt["paused_until"]
                )

    async def _follow_up(
        self,
        session: Session,
        journal: Journal,
        subject: Subject,
        claim: Row,
        message: Message,
        error: ProviderError,
    ) -> None:
        cause, tries = error.cause, claim["tries"] + 1
        hopeless = isinstance(error, BadAccount) or self._retries.are_spent(tries)
        if isinstance(error, UnknownOutcome):
            journal.note(subject, "outcome_unknown", **_about(claim), **cause.model_dump())
        elif isinstance(error, Limited):
            # The provider's pause, which the next claim finds, is the wait.
            await self._later(session, claim, message, claim["tries"], datetime.now(UTC))
        elif isinstance(error, BadAudio):
            await _give_up(session, subject, claim, "audio", cause)
        elif claim["has_fallback"] and (hopeless or tries >= FAILURES_WHEN_DOWN):
            await _give_up(session, subject, claim, "refused", cause)
        elif hopeless:
            await _give_up(session, subject, claim, "refused", cause)
            if subject.status is Status.PROCESSING:
                await self._retries.dead_letter(
                    session, message.record, message.event, tries, cause
                )
        else:
            journal.note(subject, "refused", **_about(claim), **cause.model_dump(), tries=tries)
            at = datetime.now(UTC) + self._retries.wait_after(tries)
            await self._later(session, claim, message, tries, at)

    async def _later(
        self, session: Session, attempt: Row, message: Message, tries: int, at: datetime
    ) -> None:
        await session.execute(sql.postpone, attempt["attempt_id"], tries, at)
        await self._retries.schedule(session, message, tries, at)

    async def _write_acceptances(self, batch: list[_Acceptance]) -> None:
        by_attempt = {each.claim["attempt_id"]: each for each in batch}
        rows = [
            (id, each.claim["id"], _id(each.accepted.request_id), _id(each.accepted.job_id))
            for id, each in by_attempt.items()
        ]
        journal, results = Journal(), []
        async with self._database.transaction() as session:
            for row in await session.for_rows(sql.accept, rows):
                claim, message, accepted = by_attempt[row["attempt_id"]]
                subject = Subject.from_row(row)
                journal.note(subject, "accepted", **_about(claim), request_id=row["request_id"])
                if row["deleted"]:
                    journal.send(ReviewRequested(data=subject.ref), subject.trace)
                if accepted.result is not None:
                    results.append(
                        NewReceipt(
                            "response",
                            accepted.result,
                            traceparent=message.event.traceparent,
                            attempt_id=row["attempt_id"],
                        )
                    )
            await journal.write(session)
            await store_receipts(session, results, self._settings.redrive_seconds)


async def _lock_if_unchanged(session: Session, attempt: Row) -> Subject | None:
    """None where a result or the deadline has come meanwhile, or this was recorded already."""
    row = await session.fetchrow(sql.lock, attempt["id"])
    unchanged = await session.fetchval(
        sql.unchanged, attempt["attempt_id"], attempt["submitted_at"]
    )
    return Subject.from_row(row) if row and unchanged else None


async def _give_up(
    session: Session, subject: Subject, attempt: Row, fault: str, cause: Cause
) -> None:
    await session.execute(sql.give_up, attempt["attempt_id"], fault, cause.code, cause.message)
    journal = Journal()
    journal.note(subject, "attempt_failed", **_about(attempt), **cause.model_dump())
    journal.send(ReviewRequested(data=subject.ref), subject.trace)
    await journal.write(session)


def _about(attempt: Row) -> dict[str, object]:
    return {
        "attempt": attempt["number"],
        "attempt_id": attempt["attempt_id"],
        "provider": attempt["provider"],
    }


def _id(given: str | None) -> str | None:
    return storable(given, 256) if given else None
