"""Taking receipts in batches: reading them, finding their attempts, and storing the verdicts."""

import structlog
from prometheus_client import Counter

from earmark_contracts.status import Cause
from earmark_core.bus import Message
from earmark_core.postgres.database import Database, Session
from earmark_core.postgres.queries import Queries
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_core.settings import Settings
from earmark_supervisor.computing import compute_each
from earmark_supervisor.receipts.reading import Dismissal, Notice, Receipt, Report, read
from earmark_supervisor.receipts.transcripts import after_captions, to_stored
from earmark_supervisor.receipts.verdicts import (
    Verification,
    add_notice,
    add_report,
    pass_on_warnings,
)
from earmark_supervisor.scheduling.admission import Admission
from earmark_supervisor.store.review import Review, Reviewer

BYTES_AT_ONCE = 4 * 2**20

sql = Queries(__file__)
log = structlog.get_logger()
VERDICTS = Counter(
    "earmark_receipts", "Receipts judged; `rejected` is a bad signature.", ["verdict"]
)
# Prometheus sees no increase in a series that begins above zero.
VERDICTS.labels("rejected")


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
                            add_notice(each, review)
                        elif each.match:
                            add_report(each, review)
                            self._trace(each, review)
                    review.changes.writes.add(sql.record_verdicts, map(_verdict_row, batch))
                for each in batch:
                    await pass_on_warnings(session, each)
        self._admission.notice(review.cases.values())
        for each in batch:
            VERDICTS.labels(each.verdict).inc()
            if each.verdict in ("rejected", "malformed"):
                log.warning(f"receipt {each.verdict}", receipt_id=each.receipt.id, why=each.reason)

    def _trace(self, verification: Verification, review: Review) -> None:
        assert verification.match
        receipt, case = verification.receipt, review.cases[verification.match["transcription_id"]]
        if self._tracer.enabled:
            case.subject.trace = self._tracer.mark(
                "verify receipt",
                case.subject.trace,
                since=receipt.received_at,
                link=Trace(receipt.traceparent) if receipt.traceparent else None,
                attempt_id=verification.match["id"],
                verdict=verification.verdict,
            )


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
