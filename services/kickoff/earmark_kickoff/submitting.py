"""Submitting an attempt at most once: `sending` is committed before the provider is called."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from uuid import UUID

import structlog

from earmark_contracts.options import Options
from earmark_core.attempts.machine import LEASE
from earmark_core.attempts.store import attempt_from_row, lock_attempt
from earmark_core.bus import Message
from earmark_core.bus.retries import cause_of
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.connections import DatabaseUnavailable, patiently
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings.providers import SendAudio
from earmark_core.storage import Storage
from earmark_kickoff.answers import StoredAnswers
from earmark_kickoff.audio import StoredAudio
from earmark_kickoff.background import Background
from earmark_kickoff.breaker import LONGEST_PAUSE
from earmark_kickoff.outcomes import Outcomes
from earmark_kickoff.providers.interface import (
    Accepted,
    Job,
    Provider,
    ProviderError,
    Unavailable,
    UnknownOutcome,
    Unprepared,
)
from earmark_kickoff.registry import ERRORS, health_from_row, provider_named
from earmark_kickoff.setbacks import may_probe

_LAST_WORD_SECONDS = 2
sql = Queries(__file__)
log = structlog.get_logger()


@dataclass(slots=True)
class _Mark:
    """That the last byte of an upload is about to go."""

    claim: Row
    lookup_key: str | None
    is_made: bool = False


class Submitter:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        providers: Mapping[str, Provider],
        outcomes: Outcomes,
        background: Background,
        tracer: Tracer,
        send_audio: SendAudio = "auto",
    ) -> None:
        self.marks = GroupCommit(self._write_marks)
        self._database = database
        self._storage = storage
        self._providers = providers
        self._outcomes = outcomes
        self._background = background
        self._tracer = tracer
        self._send_audio = send_audio
        self._leases: set[tuple[UUID, datetime]] = set()

    async def handle(self, messages: list[Message]) -> None:
        unclaimed = {message.event.data.subject: message for message in messages}
        await self._claim(list(unclaimed), unclaimed)
        if not unclaimed:
            return
        for row in await self._database.fetch(sql.held_back, list(unclaimed)):
            attempt, health = attempt_from_row(row), health_from_row(row)
            if may_probe(attempt, health, datetime.now(UTC)) and await self._database.fetch(
                sql.take_probe, attempt.provider, LONGEST_PAUSE
            ):
                await self._claim([attempt.id], unclaimed, is_probe=True)
            if attempt.id in unclaimed:
                await self._outcomes.held_back(row, unclaimed[attempt.id])

    async def keep_leases(self) -> None:
        """Tells the supervisor a slow submit from one whose kickoff is dead or frozen."""
        while True:
            await asyncio.sleep(LEASE.total_seconds() / 5)
            if self._leases:
                with suppress(DatabaseUnavailable):
                    await self._database.fetch(sql.renew, *zip(*self._leases, strict=True), LEASE)

    async def _claim(
        self, ids: list[UUID], unclaimed: dict[UUID, Message], *, is_probe: bool = False
    ) -> None:
        for claim in await self._database.fetch(sql.claim, ids, LEASE, is_probe):
            message = unclaimed.pop(claim["attempt_id"])
            self._background.start(_lease_of(claim), self._leased(claim, message))

    async def _leased(self, claim: Row, message: Message) -> None:
        self._leases.add(lease := _lease_of(claim))
        try:
            await self._submit(claim, message)
        finally:
            self._leases.discard(lease)

    async def _submit(self, claim: Row, message: Message) -> None:
        before_last_byte = partial(self._before_last_byte, claim)
        audio = StoredAudio(self._storage, claim, self._send_audio, before_last_byte)
        answers = StoredAnswers(self._database, claim["id"], claim["provider"], claim["attempt_id"])
        began = time.monotonic()
        structlog.contextvars.bind_contextvars(
            recording_id=claim["recording_id"],
            transcription_id=claim["id"],
            attempt_id=claim["attempt_id"],
            provider=claim["provider"],
            traceparent=message.event.traceparent,
        )
        failure: ProviderError
        try:
            accepted = await self._call(claim, message, audio, answers)
        except asyncio.CancelledError:
            with suppress(Exception):
                recording = self._outcomes.interrupted(claim, message, audio.is_handed_over)
                await asyncio.wait_for(recording, _LAST_WORD_SECONDS)
            raise
        except ProviderError as error:
            failure = error
        except Exception as error:
            log.exception("submit failed")
            failure = UnknownOutcome(**cause_of(error).model_dump())
        else:
            STAGE_SECONDS.labels("submit").observe(time.monotonic() - began)
            log.info("accepted")
            await patiently(lambda: self._outcomes.accepted(claim, message, accepted))
            await answers.discard()
            return
        if isinstance(failure, UnknownOutcome) and not audio.is_handed_over:
            # Whatever it answered, the provider never had all of the audio.
            failure = Unavailable(failure.cause.code, failure.cause.message)
        ERRORS.labels(claim["provider"], type(failure).__name__).inc()
        log.warning("not accepted", kind=type(failure).__name__, code=failure.cause.code)
        await patiently(lambda: self._outcomes.failed(claim, message, failure))

    async def _call(
        self, claim: Row, message: Message, audio: StoredAudio, answers: StoredAnswers
    ) -> Accepted:
        name, attempt_id = claim["provider"], claim["attempt_id"]
        provider = provider_named(self._providers, name)
        with self._tracer.span(
            "submit", message.trace, attempt_id=attempt_id, provider=name
        ) as trace:
            options = Options.model_validate(claim["options"])
            timeout = timedelta(seconds=claim["timeout_seconds"])
            job = Job(
                attempt_id, options, audio.for_provider(), timeout, trace, audio.hand_over, answers
            )
            return await provider.submit(job)

    async def _before_last_byte(self, claim: Row, lookup_key: str | None = None) -> None:
        mark = _Mark(claim, lookup_key)
        await patiently(partial(self.marks.add, mark))
        if not mark.is_made:
            await patiently(partial(self._write_mark_alone, mark))
        if not mark.is_made:
            raise Unprepared("withdrawn", "The attempt was withdrawn during its upload.")

    async def _write_marks(self, marks: list[_Mark]) -> None:
        async with self._database.session() as session:
            await _make_marks(session, marks)

    async def _write_mark_alone(self, mark: _Mark) -> None:
        """Waits for its transcription's lock, as a batch must not: the holder may be frozen."""
        async with self._database.transaction() as session:
            await lock_attempt(session, mark.claim["id"], mark.claim["attempt_id"])
            await _make_marks(session, [mark])


async def _make_marks(session: Session, marks: list[_Mark]) -> None:
    rows = [(mark.claim["id"], *_lease_of(mark.claim), mark.lookup_key) for mark in marks]
    made = set(map(tuple, await session.for_rows(sql.before_last_byte, rows)))
    for mark in marks:
        mark.is_made = _lease_of(mark.claim) in made


def _lease_of(claim: Row) -> tuple[UUID, datetime]:
    return claim["attempt_id"], claim["submitted_at"]
