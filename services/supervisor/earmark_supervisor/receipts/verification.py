"""Giving each receipt its verdict, and each verified result to its transcription."""

from dataclasses import dataclass

import structlog
from prometheus_client import Counter

from earmark_contracts.status import Cause, Status
from earmark_core.bus import Message
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_core.settings import Settings
from earmark_core.speech.stored_transcripts import StoredTranscript
from earmark_supervisor.computing import compute_each
from earmark_supervisor.receipts.reading import Dismissal, Receipt, Report, read
from earmark_supervisor.receipts.transcripts import to_stored
from earmark_supervisor.scheduling.admission import Admission
from earmark_supervisor.store.applying import Changes, about
from earmark_supervisor.store.case import Case
from earmark_supervisor.store.review import Reviewer

BYTES_AT_ONCE = 4 * 2**20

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
    reading: Report | Dismissal
    match: Row | None = None
    transcript: StoredTranscript | None = None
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

    async def handle(self, messages: list[Message]) -> None:
        ids = [message.event.data.subject for message in messages]
        while rows := await self._database.fetch(sql.unread, ids, BYTES_AT_ONCE):
            await self._verify([Receipt(*tuple(row)[:-1]) for row in rows])
            if len(rows) == rows[0]["unread"]:
                return

    async def _verify(self, receipts: list[Receipt]) -> None:
        batch = await compute_each(
            lambda each: Verification(each, read(each, self._secrets)),
            receipts,
            lambda r: len(r.body),
        )
        async with self._database.session() as session:
            await _match(session, batch)
            await compute_each(_prepare_transcript, batch, lambda each: len(each.receipt.body))
            ids = {each.match["transcription_id"] for each in batch if each.match}
            async with session.transaction():
                async with self._reviewer.reviewing(session, ids) as review:
                    for each in batch:
                        if each.match:
                            case = review.cases[each.match["transcription_id"]]
                            self._add_report(each, case, review.changes)
                await session.for_rows(sql.record_verdicts, map(_verdict_row, batch))
        self._admission.notice(review.cases.values())
        for each in batch:
            VERDICTS.labels(each.verdict).inc()
            if each.verdict in ("rejected", "malformed"):
                log.warning(f"receipt {each.verdict}", receipt_id=each.receipt.id, why=each.reason)

    def _add_report(self, verification: Verification, case: Case, changes: Changes) -> None:
        """Adds a report to its transcription's facts."""
        receipt, report = verification.receipt, verification.reading
        assert verification.match and isinstance(report, Report)
        attempt = case.attempts[verification.match["id"]]
        job_id = attempt.provider_job_id or report.provider_job_id
        verification.verdict, verification.reason = "verified", None
        if case["deleted"]:
            verification.verdict = "erased"
            # The provider has a copy now, whatever was erased there before.
            case.update_attempt(attempt.id, provider_job_id=job_id, erased_at=None)
        elif attempt.verified_at or (attempt.fault and isinstance(report.outcome, Cause)):
            verification.verdict = "duplicate"
        elif isinstance(report.outcome, Cause):
            changes.fail_attempt(case, attempt, "provider", report.outcome)
        else:
            assert verification.transcript
            case.update_attempt(
                attempt.id, provider_job_id=job_id, verified_at=changes.now, fault=None, cause=None
            )
            changes.journal.note(
                case.subject,
                "verified",
                **about(attempt),
                via=receipt.source,
                receipt_id=receipt.id,
            )
            if reason := _why_unused(case):
                verification.verdict, verification.reason = "unused", reason
            else:
                case.result = attempt.id, verification.transcript
        if self._tracer.enabled:
            case.subject.trace = self._tracer.mark(
                "verify receipt",
                case.subject.trace,
                since=receipt.received_at,
                link=Trace(receipt.traceparent) if receipt.traceparent else None,
                attempt_id=attempt.id,
                verdict=verification.verdict,
            )


def _why_unused(case: Case) -> str | None:
    if case.result or case.status is Status.COMPLETED:
        return "another attempt completed the transcription"
    if case.status is Status.CANCELLED:
        return "the transcription was cancelled"
    return "the recording has a newer transcription" if case["superseded"] else None


async def _match(session: Session, batch: list[Verification]) -> None:
    reports = []
    for index, each in enumerate(batch):
        if isinstance(each.reading, Report):
            reports.append((index, each.reading.attempt_id, each.reading.request_id))
        else:
            each.verdict, each.reason = each.reading.verdict, each.reading.reason
    for row in await session.for_rows(sql.match, reports):
        batch[row["index"]].match = row


def _prepare_transcript(each: Verification) -> None:
    report = each.reading
    if each.match and isinstance(report, Report) and not isinstance(report.outcome, Cause):
        each.transcript = to_stored(report.outcome, report.words, each.match["duration_seconds"])


def _verdict_row(each: Verification) -> tuple[object, ...]:
    request_id = each.reading.request_id if isinstance(each.reading, Report) else None
    claimed = each.reading.claimed_attempt_id if isinstance(each.reading, Dismissal) else None
    ids = (each.match["id"], each.match["transcription_id"]) if each.match else (None, None)
    return each.receipt.id, each.verdict, each.reason, request_id, *ids, claimed
