"""Whatever is overdue gets its message again, so that a lost message loses no work."""

import asyncio

from earmark_contracts import events
from earmark_core.postgres import outbox
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.settings import Settings

BATCH = 1000
sql = Queries(__file__)


async def sweep(database: Database, settings: Settings) -> None:
    async def once() -> int:
        async with database.session() as session:
            overdue = await session.fetch(sql.overdue, settings.redrive_seconds, BATCH)
            live = [row for row in overdue if not row["dead_lettered"]]
            await outbox.resend(session, [outbox.outgoing(_event(row)) for row in live])
        return len(overdue)

    while True:
        if await patiently(once) < BATCH:
            await asyncio.sleep(settings.tick_seconds)


def _event(row: Row) -> events.AnyEvent:
    id, recording_id = row["id"], row["recording_id"]
    if row["kind"] == "receipt":
        return events.ReceiptStored(data=events.ReceiptRef(receipt_id=id))
    if row["kind"] == "cleanup":
        cleanup = events.CleanupRef(recording_id=recording_id, cleanup_id=id)
        return events.CleanupRequested(data=cleanup)
    ref = events.TranscriptionRef(recording_id=recording_id, transcription_id=id)
    if row["kind"] == "analysis":
        return events.AnalysisRequested(data=ref)
    return events.ReviewRequested(data=ref)
