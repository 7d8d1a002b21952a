"""Giving each receipt its verdict, and each verified result to its transcription."""

from dataclasses import dataclass, replace

import structlog
from prometheus_client import Counter

from earmark_contracts.events import AttemptRef, PollRequested
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.machine import Attempt, State
from earmark_core.attempts.store import about
from earmark_core.bus import Message
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.warnings import add_warnings
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_core.settings import Settings
from earmark_core.speech.stored_transcripts import StoredTranscript
from earmark_supervisor.computing import compute_each
from earmark_supervisor.receipts.reading import Dismissal, Notice, Reading, Receipt, Report, read
from earmark_supervisor.receipts.transcripts import after_captions, to_stored
from earmark_supervisor.scheduling.admission import Admission
from earmark_supervisor.store.case import Case
from earmark_supervisor.store.review import Review, Reviewer

BYTES_AT_ONCE = 4 * 2**20
_ERASED = Cause(code="provider_error", message="")

sql = Queries(__file__)
log = structlog.get_logger()
VERDICTS = Counter(
    "earmark_receipts", "Receipts judged; `rejected` is a bad signature.", ["verdict"]
)
# Prometheus sees no increase in a series that begins above zero.
VERDICTS.labels("rejected")


@dataclass(slots=True)
class Verification:
    receipt: Receipt
    reading: Reading
    match: Row | None = None
    transcript: StoredTranscript | None = None
    used_by: Case | None = None
    """The transcription that its result completes."""
    verdict: str = "unmatched"
    reason: str | None = "no attempt has its ids"


class Verifier:
    def __init__(
        self,
        database: Database,
        reviewer: Reviewer,
        admission: Admission,
        settings: Settings,
        tracer: Tracer,
    ) -> None:
        self._database = database
        self._reviewer = reviewer
        self._admission = admission
        self._tracer = tracer
        secrets = [*settings.elevenlabs_webhook_secret, settings.engine_webhook_secret]
        self._secrets = [secret.get_secret_value() for secret in secrets if secret]
        self._assemblyai_secrets = [
            s.get_secret_value() for s in settings.assemblyai_webhook_secret
        ]

    async def handle(self, messages: list[Message]) -> None:
        ids = [message.event.data.subject for message in messages]
        while rows := await self._database.fetch(sql.unread, ids, BYTES_AT_ONCE):
            await self._verify([Receipt(*tuple(row)[:-1]) for row in rows])
            if len(rows) == rows[0]["unread"]:
                return

    async def _verify(self, receipts: list[Receipt]) -> None:
        batch = await compute_each(
            lambda each: Verification(each, read(each, self._secrets, self._assemblyai_secrets)),
            receipts,
            lambda r: len(r.body),
        )
        async with self._database.session() as session:
            await _match(session, batch)
            await compute_each(_prepare_transcript, batch, lambda each: len(each.receipt.body))
            matches = [each.match for each in batch if each.match]
            ids = {id for row in matches for id in (row["transcription_id"], row["newer_id"]) if id}
            async with session.transaction():
                async with self._reviewer.reviewing(session, ids) as review:
                    for each in batch:
                        if each.match and isinstance(each.reading, Notice):
                            _add_notice(each, review)
                        elif each.match:
                            self._add_report(each, review)
                for each in batch:
                    await _pass_on_warnings(session, each)
                await session.for_rows(sql.record_verdicts, map(_verdict_row, batch))
        self._admission.notice(review.cases.values())
        for each in batch:
            VERDICTS.labels(each.verdict).inc()
            if each.verdict in ("rejected", "malformed"):
                log.warning(f"receipt {each.verdict}", receipt_id=each.receipt.id, why=each.reason)

    def _add_report(self, verification: Verification, review: Review) -> None:
        """Adds a report to its transcription's facts."""
        receipt, report = verification.receipt, verification.reading
        assert verification.match and isinstance(report, Report)
        case, changes = review.cases[verification.match["transcription_id"]], review.changes
        attempt = case.attempts[verification.match["id"]]
        verification.verdict, verification.reason = "verified", None
        if isinstance(report.outcome, Cause):
            cause = _ERASED if case["deleted"] else report.outcome
            after = attempt.failed(cause, changes.now)
        elif attempt.state is State.SUCCEEDED:
            after = attempt
        else:
            after = attempt.succeeded(report.provider_job_id, changes.now)
        if case["deleted"]:
            verification.verdict = "erased"
            # The provider has a copy now, whatever was erased there before.
            case.put(replace(after, erased_at=None))
        else:
            changes.record(case, after)
            if after.state is attempt.state:
                verification.verdict = "duplicate"
            elif after.state is State.SUCCEEDED:
                _use_result(verification, after, case, review)
        if self._tracer.enabled:
            case.subject.trace = self._tracer.mark(
                "verify receipt",
                case.subject.trace,
                since=receipt.received_at,
                link=Trace(receipt.traceparent) if receipt.traceparent else None,
                attempt_id=attempt.id,
                verdict=verification.verdict,
            )


def _add_notice(verification: Verification, review: Review) -> None:
    """It also names a job whose acceptance was lost, or is still on its way."""
    assert verification.match and isinstance(verification.reading, Notice)
    case = review.cases[verification.match["transcription_id"]]
    subject, journal = case.subject, review.changes.journal
    attempt = case.attempts[verification.match["id"]]
    verification.verdict, verification.reason = "erased" if case["deleted"] else "verified", None
    if attempt.submitted_at and not attempt.provider_job_id:
        attempt = attempt.accepted(verification.reading.request_id, review.changes.now)
        review.changes.record(case, attempt)
        journal.note(subject, "accepted", **about(attempt), via="webhook")
    if attempt.state is State.ABANDONED and not attempt.lingers_until:
        # Only a job that lingers is polled, and a late result is paid for like any other.
        attempt = replace(attempt, lingers_until=review.changes.now + attempt.timeout)
        case.put(attempt)
    if attempt.state in (State.RUNNING, State.ABANDONED):
        ref = AttemptRef(**dict(subject.ref), attempt_id=attempt.id)
        journal.send(PollRequested(data=ref), subject.trace)
    elif not case["deleted"]:
        verification.verdict = "duplicate"


async def _pass_on_warnings(session: Session, verification: Verification) -> None:
    if case := verification.used_by:
        report = verification.reading
        assert case.result and isinstance(report, Report) and not isinstance(report.outcome, Cause)
        unapplied = case.options.unapplied_at(case.result[0].provider)
        await add_warnings(session, case["id"], [*report.outcome.warnings, *unapplied])


def _use_result(verification: Verification, attempt: Attempt, case: Case, review: Review) -> None:
    assert verification.match and verification.transcript
    receipt, journal = verification.receipt, review.changes.journal
    details = about(attempt) | {"via": receipt.source, "receipt_id": receipt.id}
    journal.note(case.subject, "verified", **details)
    newer = review.cases.get(verification.match["newer_id"])
    if not (reason := _why_unused(case)):
        case.result, verification.used_by = (attempt, verification.transcript), case
    elif newer and _inherits(newer, case):
        journal.note(newer.subject, "result_inherited", **details, transcription_id=case["id"])
        newer.result, verification.used_by = (attempt, verification.transcript), newer
    else:
        verification.verdict, verification.reason = "unused", reason


def _inherits(newer: Case, older: Case) -> bool:
    """Whether the client has asked again for just what the older one never gave it."""
    is_asked_again = older.status is not Status.COMPLETED and newer.options == older.options
    return is_asked_again and not newer["deleted"] and not _why_unused(newer)


def _why_unused(case: Case) -> str | None:
    if case.result or case.status is Status.COMPLETED:
        return "another attempt completed the transcription"
    if case.status is Status.CANCELLED:
        return "the transcription was cancelled"
    return "the recording has a newer transcription" if case["superseded"] else None


async def _match(session: Session, batch: list[Verification]) -> None:
    reports = []
    for index, each in enumerate(batch):
        if not isinstance(each.reading, Dismissal):
            reports.append((index, each.reading.attempt_id, each.reading.request_id))
        else:
            each.verdict, each.reason = each.reading.verdict, each.reading.reason
    for row in await session.for_rows(sql.match, reports):
        batch[row["index"]].match = row


def _prepare_transcript(each: Verification) -> None:
    report = each.reading
    if each.match and isinstance(report, Report) and not isinstance(report.outcome, Cause):
        seconds, start = each.match["duration_seconds"], each.match["from_seconds"]
        each.transcript = to_stored(report.outcome, report.words, seconds)
        if start is not None:
            each.transcript = after_captions(
                each.match["captions"], each.transcript, start, seconds
            )


def _verdict_row(each: Verification) -> tuple[object, ...]:
    request_id = None if isinstance(each.reading, Dismissal) else each.reading.request_id
    claimed = each.reading.claimed_attempt_id if isinstance(each.reading, Dismissal) else None
    ids = (each.match["id"], each.match["transcription_id"]) if each.match else (None, None)
    return each.receipt.id, each.verdict, each.reason, request_id, *ids, claimed
