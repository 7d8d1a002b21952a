"""What a trusted receipt does to its attempt and its transcription, which gives its verdict."""

from dataclasses import dataclass, replace

from earmark_contracts.events import AttemptRef, PollRequested
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.machine import Attempt, State
from earmark_core.attempts.store import about
from earmark_core.postgres.database import Row, Session
from earmark_core.records.warnings import add_warnings, shifted
from earmark_core.speech.stored_transcripts import StoredTranscript
from earmark_supervisor.receipts.reading import Notice, Reading, Receipt, Report
from earmark_supervisor.store.case import Case
from earmark_supervisor.store.review import Review

_ERASED = Cause(code="provider_error", message="")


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


def add_report(verification: Verification, review: Review) -> None:
    """Adds a report to its transcription's facts."""
    report = verification.reading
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


def add_notice(verification: Verification, review: Review) -> None:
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


async def pass_on_warnings(session: Session, verification: Verification) -> None:
    if case := verification.used_by:
        report = verification.reading
        assert case.result and isinstance(report, Report) and not isinstance(report.outcome, Cause)
        unapplied = case.options.unapplied_at(case.result[0].provider)
        # The provider's times count from where a live session's captions end.
        start = (verification.match and verification.match["from_seconds"]) or 0
        warnings = [shifted(warning, start) for warning in report.outcome.warnings]
        await add_warnings(session, case["id"], [*warnings, *unapplied])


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
