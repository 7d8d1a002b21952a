"""Carrying out effects: first in memory, then for a whole batch in a few statements."""

from datetime import datetime
from itertools import zip_longest
from typing import Any, assert_never
from uuid import UUID

import structlog
from uuid_utils.compat import uuid7

from earmark_contracts import events
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.store import about as about
from earmark_core.attempts.store import note_move, save_with
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.writes import Writes
from earmark_core.records.cleanups import Cleanup, derived_audio_key, request_cleanups
from earmark_core.records.conclusion import Ending, conclude
from earmark_core.records.ending import end
from earmark_core.records.journal import Journal, traced
from earmark_core.records.warnings import warn_of_no_speech
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.facts import Attempt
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
        self.writes = Writes()
        self.dead_letters: list[tuple[events.AnyEvent, Cause]] = []
        self._new_attempts: list[tuple[object, ...]] = []
        self._transcripts: list[tuple[object, ...]] = []
        self._without_words: list[UUID] = []
        self._reminders: list[outbox.Outgoing] = []
        self._cleanups: list[Cleanup] = []

    def apply(self, case: Case, effects: list[do.Effect]) -> None:
        # Only an effect keeps a row due or waiting, so nothing stale outlives a decision.
        case.set(due_at=None, waiting=False, pool=None if case["waiting"] else case["pool"])
        for effect in effects:
            self._apply(case, effect)
        case.set(
            status=case.status,
            version=case.subject.version,
            attempts=sum(attempt.counts for attempt in case.attempts.values()),
        )

    def record(self, case: Case, attempt: Attempt) -> None:
        note_move(self.journal, case.subject, case.attempts[attempt.id], attempt)
        case.put(attempt)

    async def write(self, session: Session, cases: list[Case], redrive_seconds: float) -> None:
        writes = self.writes
        changed = [[case[name] for name in _COLUMNS] for case in cases if case.has_changed()]
        writes.add(sql.update_transcriptions, changed)
        writes.add(sql.insert_attempts, self._new_attempts)
        moves = (steps for case in cases for steps in case.changed_attempts.values())
        for step, attempts in enumerate(zip_longest(*moves)):
            if step or self._new_attempts:
                # A statement can change neither a row twice, nor one that it inserts.
                await writes.run(session)
            save_with(writes, filter(None, attempts))
        writes.add(sql.store_transcripts, self._transcripts)
        writes.add(sql.await_analyses, (row[:2] for row in self._transcripts), redrive_seconds)
        await self.journal.write(session, writes)
        await warn_of_no_speech(session, self._without_words)
        await outbox.resend(session, self._reminders)
        await request_cleanups(session, self._cleanups, redrive_seconds)

    def _apply(self, case: Case, effect: do.Effect) -> None:
        subject = case.subject
        match effect:
            case do.Queue(pool):
                case.set(pool=pool, waiting=True)
            case do.TakeSlot(pool):
                case.set(pool=pool)
            case do.FreeSlot():
                case.set(pool=None)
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
            case do.Record(attempt):
                self.record(case, attempt)
            case do.Poll(attempt):
                self.record(case, attempt)
                self._remind(case, events.PollRequested(data=_ref(case, attempt)))
            case do.DeadLetter(attempt, cause):
                kind = events.PollRequested if attempt.is_open else events.SubmissionRequested
                event = traced(kind(data=_ref(case, attempt)), subject.trace)
                self.dead_letters.append((event, cause))
            case do.Complete():
                self._complete(case)
            case do.Fail(cause):
                self._end(case, conclude(case.status, failure=cause))
            case do.Reopen():
                self.journal.change(subject, "reopened", Status.QUEUED)
                case.set(error_code=None, error_message=None, finished_at=None)
                case.set(dead_letter_id=None, replay_at=None)
                _log(case, "reopened")
                if any(attempt.is_open for attempt in case.attempts.values()):
                    self._progress(case, "resumed")
            case do.RemoveDerivedAudio():
                case.set(extraction=None)
                self._cleanups.append(Cleanup(subject.recording_id, derived_audio_key(subject.id)))
            case do.EraseProviderCopy(attempt, at):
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

    def _complete(self, case: Case) -> None:
        assert case.result
        subject, (attempt, transcript) = case.subject, case.result
        self._transcripts.append(
            (subject.id, subject.org_id, subject.user_id, attempt.id, *transcript)
        )
        if not transcript.terms:
            self._without_words.append(subject.id)
        case.set(provider=attempt.provider)
        self._end(case, conclude(case.status, result=True), **about(attempt))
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

    def _end(self, case: Case, ending: Ending | None, **details: Any) -> None:
        assert ending
        ended = end(self.journal, case.subject, ending, self.now, **details)
        case.set(**ended._asdict(), replay_at=None)
        _log(case, ending.status, attempt_id=details.get("attempt_id"), code=ended.error_code)

    def _remind(self, case: Case, event: events.AnyEvent) -> None:
        self._reminders.append(outbox.outgoing(traced(event, case.subject.trace)))

    def _observe(self, stage: str, since: datetime) -> None:
        STAGE_SECONDS.labels(stage).observe((self.now - since).total_seconds())


def _log(case: Case, what: str, **more: object) -> None:
    subject = case.subject
    log.info(
        f"transcription {what}",
        recording_id=subject.recording_id,
        transcription_id=subject.id,
        traceparent=subject.trace and subject.trace.traceparent,
        **more,
    )


def _ref(case: Case, attempt: Attempt) -> events.AttemptRef:
    return events.AttemptRef(
        recording_id=case.subject.recording_id,
        transcription_id=case.subject.id,
        attempt_id=attempt.id,
    )
