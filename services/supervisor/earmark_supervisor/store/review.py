"""Lock the rows, read the facts, decide, and apply the effects in the same transaction."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import UUID

from earmark_core.attempts.machine import Attempt, State
from earmark_core.attempts.store import attempt_from_row
from earmark_core.bus.retries import Retries
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.dead_letters import WaitingTranscriptions, dead_letter
from earmark_core.records.hearing import Hearing, read_hearing
from earmark_core.records.providers import ProviderState, registered_providers
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings import Settings
from earmark_supervisor.lifecycle.decide import decide
from earmark_supervisor.lifecycle.effects import Effect, Queue
from earmark_supervisor.lifecycle.facts import Policy
from earmark_supervisor.store.applying import Changes
from earmark_supervisor.store.case import Case

sql = Queries(__file__)
Admit = Callable[[Session, list[tuple[Case, str]]], Awaitable[list[tuple[Case, str]]]]
"""Takes cases that are about to queue, each with its pool, and returns those that need not."""


@dataclass(frozen=True)
class Review:
    cases: dict[UUID, Case]
    changes: Changes


class Reviewer:
    def __init__(self, settings: Settings, tracer: Tracer) -> None:
        self._settings = settings
        self._tracer = tracer
        self._policy = policy_from(settings)
        self._retries = Retries(settings, WaitingTranscriptions())
        self._providers: tuple[ProviderState, ...] = ()
        self._providers_read_at = 0.0

    @asynccontextmanager
    async def reviewing(
        self, session: Session, ids: Collection[UUID], admit: Admit | None = None
    ) -> AsyncIterator[Review]:
        """Yields the locked cases, for new facts to be added, and then decides each."""
        cases = await _lock(session, ids)
        review = Review(cases, Changes(datetime.now(UTC)))
        yield review
        now, providers = review.changes.now, await self.providers(session)
        unread_since, hearing = None, Hearing()
        attempts = (attempt for case in cases.values() for attempt in case.attempts.values())
        if doubtful := [attempt.id for attempt in attempts if _may_be_abandoned(attempt, now)]:
            hearing = await read_hearing(session, doubtful)
            unread_since = await session.fetchval(sql.oldest_unread_receipt)

        def decision(case: Case) -> list[Effect]:
            return decide(case.facts(self._policy, providers, unread_since, hearing), now)

        decisions = {id: decision(case) for id, case in cases.items()}
        if admit and (queueing := list(_only_queueing(cases, decisions))):
            for case, pool in await admit(session, queueing):
                case.set(pool=pool)
                decisions[case.subject.id] = decision(case)
        for id, effects in decisions.items():
            case = cases[id]
            if self._tracer.enabled:
                case.subject.trace = self._tracer.mark(
                    "decide",
                    case.subject.trace,
                    since=now,
                    transcription_id=case.subject.id,
                    effects=" ".join(type(effect).__name__ for effect in effects),
                )
            review.changes.apply(case, effects)
        await review.changes.write(session, list(cases.values()), self._settings.redrive_seconds)
        for event, cause in review.changes.dead_letters:
            await dead_letter(session, self._retries, event, cause)

    async def providers(self, session: Session) -> tuple[ProviderState, ...]:
        """At most a tick old. kickoff checks a provider's state again before it calls."""
        age = time.monotonic() - self._providers_read_at
        if not self._providers or age > self._settings.tick_seconds:
            self._providers = tuple(await registered_providers(session))
            self._providers_read_at = time.monotonic()
        return self._providers


def policy_from(settings: Settings) -> Policy:
    return Policy(
        max_attempts=settings.max_attempts,
        first_poll=timedelta(seconds=settings.poll_seconds),
        result_timeout=timedelta(seconds=settings.result_timeout_seconds),
        redrive=timedelta(seconds=settings.redrive_seconds),
        server_error_wait=timedelta(seconds=settings.server_error_wait_seconds),
        max_tries=settings.retry_max_tries,
    )


async def _lock(session: Session, ids: Collection[UUID]) -> dict[UUID, Case]:
    rows = await session.fetch(sql.lock, list(ids)) if ids else []
    cases = {row["id"]: Case.from_row(row) for row in rows}
    # A statement of its own, so that it sees what was committed while the lock was awaited.
    if begun := [row["id"] for row in rows if row["provider"]]:
        for row in await session.fetch(sql.attempts, begun):
            cases[row["transcription_id"]].attempts[row["id"]] = attempt_from_row(row)
    return cases


def _only_queueing(
    cases: dict[UUID, Case], decisions: dict[UUID, list[Effect]]
) -> Iterator[tuple[Case, str]]:
    for id, effects in decisions.items():
        match effects:
            case [Queue(pool)] if cases[id]["pool"] is None:
                yield cases[id], pool


def _may_be_abandoned(attempt: Attempt, now: datetime) -> bool:
    """Whether it matters if a receipt is still unread, or could not be heard."""
    if attempt.state is State.RUNNING and attempt.provider_job_id and attempt.deadline:
        return attempt.deadline <= now
    return attempt.is_open and attempt.last_byte_at is not None
