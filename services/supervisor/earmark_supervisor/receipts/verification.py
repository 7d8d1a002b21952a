"""Giving each receipt its verdict, and each verified result to its transcription."""

from dataclasses import dataclass

import structlog
from prometheus_client import Counter

from earmark_contracts.status import Cause, Status
from earmark_core.bus import Message
from earmark_core.database import Database, Row, Session
from earmark_core.queries import Queries
from earmark_core.settings import Settings
from earmark_core.tracing import Trace, Tracer
from earmark_supervisor.admission import Admission
from earmark_supervisor.applying import Changes, about
from earmark_supervisor.case import Case
from earmark_supervisor.computing import compute_each
from earmark_supervisor.reading import Dismissal, Receipt, Report, read
from earmark_supervisor.review import Reviewer
from earmark_supervisor.transcripts import StoredTranscript, to_stored

BYTES_AT_ONCE = 4 * 2**20

sql = Queries(__file__)
log = structlog.get_logger()
VERDICTS = Counter(
    "earmark_receipts", "Receipts judged; `rejected` is a bad signature.", ["verdict"]
)
# Prometheus sees no increase in a series that begins above zero.
VERDICTS.labels("rejected")


@dataclass(slots=True)
class Judgement:
    receipt: Receipt
    reading: Report | Dismissal
    match: Row | None = None
    transcript: StoredTranscript | None = None
    verdict: str = "unmatched"
    reason: str | None = "no attempt has its ids"


class Judge:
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
            await self._judge([Receipt(*tuple(row)[:-1]) for row in rows])
            if len(rows) == rows[0]["unread"]:
                return

    async def _judge(self, receipts: list[Receipt]) -> None:
        batch = await compute_each(
            lambda each: Judgement(each, read(each, self._secrets)), receipts, lambda r: len(r.body)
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
                            self._hear(each, case, review.changes)
                await session.for_rows(sql.record_verdicts, map(_verdict_row, batch))
        self._admission.notice(review.cases.values())
        for each in batch:
            VERDICTS.labels(each.verdict).inc()
            if each.verdict in ("rejected", "malformed"):
                log.warning(f"receipt {each.verdict}", receipt_id=each.receipt.id, why=each.reason)

    def _hear(self, judgement: Judgement, case: Case, changes: Changes) -> None:
        """Adds a report to its transcription's facts."""
        receipt, report = judgement.receipt, judgement.reading
        assert judgement.match and isinstance(report, Report)
        attempt = case.attempts[judgement.match["id"]]
        job_id = attempt.provider_job_id or report.provider_job_id
        judgement.verdict, judgement.reason = "verified", None
        if case["deleted"]:
            judgement.verdict = "erased"
            # The provider has a copy now, whatever was erased there before.
            case.update_attempt(attempt.id, provider_job_id=job_id, erased_at=None)
        elif attempt.verified_at or (attempt.fault and isinstance(report.outcome, Cause)):
            judgement.verdict = "duplicate"
        elif isinstance(report.outcome, Cause):
            changes.fail_attempt(case, attempt, "provider", report.outcome)
        else:
            assert judgement.transcript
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
                judgement.verdict, judgement.reason = "unused", reason
            else:
                case.result = attempt.id, judgement.transcript
        if self._tracer.enabled:
            case.subject.trace = self._tracer.mark(
                "verify receipt",
                case.subject.trace,
                since=receipt.received_at,
                link=Trace(receipt.traceparent) if receipt.traceparent else None,
                attempt_id=attempt.id,
                verdict=judgement.verdict,
            )


def _why_unused(case: Case) -> str | None:
    if case.result or case.status is Status.COMPLETED:
        return "another attempt completed the transcription"
    if case.status is Status.CANCELLED:
        return "the transcription was cancelled"
    return "the recording has a newer transcription" if case["superseded"] else None


async def _match(session: Session, batch: list[Judgement]) -> None:
    reports = []
    for index, each in enumerate(batch):
        if isinstance(each.reading, Report):
            reports.append((index, each.reading.attempt_id, each.reading.request_id))
        else:
            each.verdict, each.reason = each.reading.verdict, each.reading.reason
    for row in await session.for_rows(sql.match, reports):
        batch[row["index"]].match = row


def _prepare_transcript(each: Judgement) -> None:
    report = each.reading
    if each.match and isinstance(report, Report) and not isinstance(report.outcome, Cause):
        each.transcript = to_stored(report.outcome, report.words, each.match["duration_seconds"])


def _verdict_row(each: Judgement) -> tuple[object, ...]:
    request_id = each.reading.request_id if isinstance(each.reading, Report) else None
    claimed = each.reading.claimed_attempt_id if isinstance(each.reading, Dismissal) else None
    ids = (each.match["id"], each.match["transcription_id"]) if each.match else (None, None)
    return each.receipt.id, each.verdict, each.reason, request_id, *ids, claimed
