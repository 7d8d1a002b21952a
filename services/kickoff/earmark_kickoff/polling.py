"""Asking a provider after a job: for its result, whether it has it, or to stop it.

All of it is safe to repeat.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime

import structlog

from earmark_contracts.events import ReviewRequested
from earmark_core.attempts.machine import Attempt
from earmark_core.attempts.store import about, lock_attempt, save
from earmark_core.bus import Message
from earmark_core.bus.retries import Retries, cause_of
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable
from earmark_core.records.journal import Journal
from earmark_core.records.receipts import NewReceipt, store_receipts
from earmark_core.settings import Settings
from earmark_kickoff.background import Background
from earmark_kickoff.providers.interface import (
    Findable,
    Pending,
    Provider,
    ProviderError,
    Stoppable,
)
from earmark_kickoff.registry import ERRORS, back_off, provider_named

CALLS_AT_ONCE = 16
"""At each provider, so that one that hangs keeps no other waiting."""
sql = Queries(__file__)
log = structlog.get_logger()

Change = Callable[[Attempt], Attempt]


class Poller:
    def __init__(
        self,
        database: Database,
        providers: Mapping[str, Provider],
        background: Background,
        settings: Settings,
    ) -> None:
        self._database = database
        self._providers = providers
        self._background = background
        self._settings = settings
        self._retries = Retries(settings)
        self._turns: dict[str, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(CALLS_AT_ONCE)
        )

    async def poll(self, messages: list[Message]) -> None:
        by_id = {message.event.data.subject: message for message in messages}
        for row in await self._database.fetch(sql.awaited, list(by_id)):
            self._background.start((row["id"], row["state"]), self._poll(row, by_id[row["id"]]))

    async def _poll(self, row: Row, message: Message) -> None:
        """One that fails spends no try, and lets no deadline pass: the supervisor asks again."""
        failure = body = None
        change: Change = _unanswered
        try:
            async with self._turns[row["provider"]]:
                provider = provider_named(self._providers, row["provider"])
                ask = _ask if row["provider_job_id"] else _look_up
                change, body = await ask(provider, row)
        except ProviderError as error:
            failure = error
        except Exception as error:
            log.exception("poll failed")
            failure = ProviderError(**cause_of(error).model_dump())
        if failure:
            ERRORS.labels(row["provider"], type(failure).__name__).inc()
            log.warning("poll failed", attempt_id=row["id"], code=failure.cause.code)
        trace = message.event.traceparent
        receipts = (
            [NewReceipt("poll", body, traceparent=trace, attempt_id=row["id"])] if body else []
        )
        await patiently(lambda: self._record(row, change, receipts, failure))

    async def _record(
        self, row: Row, change: Change, receipts: list[NewReceipt], failure: ProviderError | None
    ) -> None:
        async with self._database.transaction() as session:
            if not (locked := await lock_attempt(session, row["transcription_id"], row["id"])):
                return
            subject, before = locked
            after, journal = change(before), Journal()
            await save(session, [after])
            await store_receipts(session, receipts, self._settings.redrive_seconds)
            if is_found := after.accepted_at != before.accepted_at:
                journal.note(subject, "accepted", **about(after), via="lookup")
            if is_found or after.lingers_until != before.lingers_until:
                journal.send(ReviewRequested(data=subject.ref), subject.trace)
            await journal.write(session)
            if not failure:
                await session.execute(sql.reached, after.provider)
            elif failure.cause.code == "provider_unreachable":
                # Jobs that hang there may hold every slot, so that no submit would find this out.
                await back_off(session, after.provider, failure, self._retries, row["recording_id"])


async def _ask(provider: Provider, row: Row) -> tuple[Change, bytes | None]:
    job_id = row["provider_job_id"]
    answer = await provider.poll(job_id)
    if isinstance(answer, bytes):
        # If it can be read it ends the attempt. If not, it is no word that there is no result.
        return _unanswered, answer
    if row["lingers_until"] and isinstance(provider, Stoppable) and await provider.stop(job_id):
        return _stopped, None
    pending = answer or Pending()
    return lambda attempt: attempt.answered(row["now"], pending.queued, pending.progress), None


async def _look_up(provider: Provider, row: Row) -> tuple[Change, bytes | None]:
    if not isinstance(provider, Findable):
        return lambda attempt: replace(attempt, lookup_key=None), None
    if not (found := await provider.find(row["lookup_key"], row["submitted_at"])):
        return lambda attempt: attempt.answered(row["now"]), None
    job_id = found.job_id and storable(found.job_id, 256)
    return lambda attempt: attempt.accepted(job_id, datetime.now(UTC)), found.result


def _unanswered(attempt: Attempt) -> Attempt:
    return attempt.unanswered(datetime.now(UTC))


def _stopped(attempt: Attempt) -> Attempt:
    """It is the supervisor that ends the lingering, as it has a slot to give out then."""
    return replace(attempt, lingers_until=attempt.lingers_until and datetime.now(UTC))
