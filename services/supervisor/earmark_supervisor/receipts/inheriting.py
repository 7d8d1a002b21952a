"""A result that came after a cancel goes to a later request for the same, and saves its bill."""

import asyncio

from earmark_contracts.options import Options
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.store import about, attempt_from_row
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.warnings import add_warnings
from earmark_supervisor.receipts.reading import Receipt, Report, read_trusted
from earmark_supervisor.receipts.transcripts import to_stored
from earmark_supervisor.store.case import Case
from earmark_supervisor.store.review import Review

sql = Queries(__file__)
# Versions run on through a recording's transcriptions.
_FIRST_VERSION = 2


async def inherit_unused_results(session: Session, review: Review) -> None:
    asked_again = [
        id
        for id, case in review.cases.items()
        if case.status is Status.QUEUED and case["version"] > _FIRST_VERSION
    ]
    for row in await session.fetch(sql.unused, asked_again) if asked_again else []:
        case = review.cases[row["heir_id"]]
        if not case.result and Options.model_validate(row["options"]) == case.options:
            await _inherit(session, review, case, row)


async def _inherit(session: Session, review: Review, case: Case, unused: Row) -> None:
    if not (row := await session.fetchrow(sql.take, unused["receipt_id"])):
        return
    receipt, attempt = Receipt(*row), attempt_from_row(unused)
    report = await asyncio.to_thread(read_trusted, receipt)
    assert isinstance(report, Report) and not isinstance(report.outcome, Cause)
    seconds = case["duration_seconds"]
    case.result = attempt, await asyncio.to_thread(to_stored, report.outcome, report.words, seconds)
    review.changes.journal.note(
        case.subject,
        "result_inherited",
        **about(attempt),
        via=receipt.source,
        receipt_id=receipt.id,
        transcription_id=unused["transcription_id"],
    )
    unapplied = case.options.unapplied_at(attempt.provider)
    await add_warnings(session, case["id"], [*report.outcome.warnings, *unapplied])
