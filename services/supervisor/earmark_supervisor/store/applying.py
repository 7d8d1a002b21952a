"""Carrying out effects: first in memory, then for a whole batch in a few statements."""

from datetime import datetime
from typing import assert_never
from uuid import UUID

import structlog
from uuid_utils.compat import uuid7

from earmark_contracts import events
from earmark_contracts.status import Cause, Status
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.cleanups import Cleanup, derived_audio_key, request_cleanups
from earmark_core.records.journal import Journal, traced
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.facts import Attempt, Fault
from earmark_supervisor.store.case import Case

sql = Queries(__file__)
log = structlog.get_logger()
_COLUMNS = (
    *("id", "status", "version", "provider", "attempts", "error_code", "error_message"),
    *("finished_at", "due_at", "pool", "waiting", "dead_letter_id", "replay_at", "extraction"),
)


class Changes:
    def __init__(self, now: datetime) -> None:
        self.now = now
        self.journal = Journal()
        self._new_attempts: list[tuple[object, ...]] = []
        self._transcripts: list[tuple[object, ...]] = []
        self._reminders: list[outbox.Outgoing] = []
        self._cleanups: list[Cleanup] = []

    def apply(self, case: Case, effects: list[do.Effect]) -> None:
        # Only an effect keeps a row due or waiting, so nothing stale outlives a decision.
        case.set(due_at=None, waiting=False, pool=None if case["waiting"] else case["pool"])
        for effect in effects:
            self._apply(case, effect)
        if case.status.ended:
            case.set(pool=None)
        case.set(
            status=case.status,
            version=case.subject.version,
            attempts=sum(attempt.counts for attempt in case.attempts.values()),
        )

    def fail_attempt(self, case: Case, attempt: Attempt, fault: Fault, cause: Cause) -> None:
        case.update_attempt(attempt.id, fault=fault, cause=cause)
        self.journal.note(case.subject, "attempt_failed", **about(attempt), **cause.model_dump())

    async def write(self, session: Session, cases: list[Case], redrive_seconds: float) -> None:
        changed = [[case[name] for name in _COLUMNS] for case in cases if case.has_changed()]
        attempts = [_row(case.attempts[id]) for case in cases for id in case.changed_attempts]
        await session.for_rows(sql.update_transcriptions, changed)
        await session.for_rows(sql.insert_attempts, self._new_attempts)
        await session.for_rows(sql.update_attempts, attempts, self.now)
        await session.for_rows(sql.store_transcripts, self._transcripts, redrive_seconds)
        await self.journal.write(session)
        await outbox.resend(session, self._reminders)
        await request_cleanups(session, self._cleanups, redrive_seconds)

    def _apply(self, case: Case, effect: do.Effect) -> None:
        subject = case.subject
        match effect:
            case do.Queue(pool):
                case.set(pool=pool, waiting=True)
            case do.LookAgain(at):
                case.set(due_at=at)
            case do.Extract():
                if case["extraction"] is None:
                    case.set(extraction="pending")
                    self._progress(case, "extraction_started")
                self._remind(case, events.ExtractionRequested(data=subject.ref))
            case do.StartAttempt():
                self._start_attempt(case, effect)
            case do.Resubmit(attempt):
                self._remind(case, events.SubmissionRequested(data=_ref(case, attempt)))
            case do.Poll(attempt):
                case.update_attempt(attempt.id, polls=attempt.polls + 1, polled_at=self.now)
                self._remind(case, events.PollRequested(data=_ref(case, attempt)))
            case do.FailAttempt(attempt, fault, cause):
                self.fail_attempt(case, attempt, fault, cause)
            case do.Complete(attempt_id):
                self._complete(case, attempt_id)
            case do.Fail(cause):
                self._change(case, "failed", Status.FAILED, cause)
            case do.Reopen():
                self._change(case, "reopened", Status.QUEUED)
                if any(attempt.is_open for attempt in case.attempts.values()):
                    self._progress(case, "resumed")
            case do.RemoveDerivedAudio():
                case.set(extraction=None)
                self._cleanups.append(Cleanup(subject.recording_id, derived_audio_key(subject.id)))
            case do.EraseProviderCopy(attempt, at):
                case.update_attempt(attempt.id, erased_at=self.now)
                job_id = str(attempt.provider_job_id)
                self._cleanups.append(Cleanup(subject.recording_id, job_id, attempt.provider, at))
            case _:
                assert_never(effect)

    def _start_attempt(self, case: Case, start: do.StartAttempt) -> None:
        subject = case.subject
        attempt = Attempt(uuid7(), len(case.attempts) + 1, start.provider, start.timeout)
        case.attempts[attempt.id] = attempt
        case.set(provider=start.provider)
        seconds = start.timeout.total_seconds()
        self._new_attempts.append(
            (attempt.id, subject.id, attempt.number, start.provider, start.has_fallback, seconds)
        )
        self._progress(case, "attempt_started", **about(attempt))
        self.journal.send(events.SubmissionRequested(data=_ref(case, attempt)), subject.trace)

    def _complete(self, case: Case, attempt_id: UUID) -> None:
        assert case.result
        subject, attempt, transcript = case.subject, case.attempts[attempt_id], case.result[1]
        self._transcripts.append(
            (subject.id, subject.org_id, subject.user_id, attempt_id, *transcript)
        )
        case.set(provider=attempt.provider)
        self._change(case, "completed", Status.COMPLETED, **about(attempt))
        self.journal.send(events.AnalysisRequested(data=subject.ref), subject.trace)
        self._observe("total", case["created_at"])
        if attempt.submitted_at:
            self._observe("provider", attempt.submitted_at)

    def _progress(self, case: Case, type: str, **details: object) -> None:
        if case.status is Status.QUEUED:
            self._observe("queue", case["created_at"])
            self.journal.change(case.subject, type, Status.PROCESSING, **details)
        else:
            self.journal.note(case.subject, type, **details)

    def _change(
        self, case: Case, type: str, status: Status, cause: Cause | None = None, /, **more: object
    ) -> None:
        subject = case.subject
        self.journal.change(subject, type, status, cause, **more)
        case.set(
            error_code=cause and cause.code,
            error_message=cause and cause.message,
            finished_at=self.now if status.ended else None,
            dead_letter_id=None,
            replay_at=None,
        )
        log.info(
            f"transcription {type}",
            recording_id=subject.recording_id,
            transcription_id=subject.id,
            attempt_id=more.get("attempt_id"),
            code=cause and cause.code,
            traceparent=subject.trace and subject.trace.traceparent,
        )

    def _remind(self, case: Case, event: events.AnyEvent) -> None:
        self._reminders.append(outbox.outgoing(traced(event, case.subject.trace)))

    def _observe(self, stage: str, since: datetime) -> None:
        STAGE_SECONDS.labels(stage).observe((self.now - since).total_seconds())


def about(attempt: Attempt) -> dict[str, object]:
    return {"attempt": attempt.number, "attempt_id": attempt.id, "provider": attempt.provider}


def _ref(case: Case, attempt: Attempt) -> events.AttemptRef:
    return events.AttemptRef(
        recording_id=case.subject.recording_id,
        transcription_id=case.subject.id,
        attempt_id=attempt.id,
    )


def _row(attempt: Attempt) -> tuple[object, ...]:
    cause = attempt.cause
    return (
        *(attempt.id, attempt.provider_job_id, attempt.polls, attempt.polled_at),
        *(attempt.verified_at, attempt.erased_at),
        *(attempt.fault, cause and cause.code, cause and cause.message),
    )
