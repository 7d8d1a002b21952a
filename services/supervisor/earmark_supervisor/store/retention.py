"""Keeping what grows within its retention, and giving early webhooks a second chance."""

import asyncio
from datetime import UTC, datetime, timedelta
from functools import partial
from uuid import UUID

from earmark_contracts.topics import DEAD_LETTER_RETENTION
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.settings import Settings

TOMBSTONE_RETENTION = timedelta(days=30)
BATCH = 5000
sql = Queries(__file__)


async def enforce_retention(database: Database, settings: Settings) -> None:
    while True:
        for query in (sql.trace_stray_receipts, sql.erase_unjudged_receipts):
            await patiently(partial(database.fetch, query))
        for query, *arguments in _statements(settings, datetime.now(UTC)):
            statement = partial(database.fetch, query, BATCH, *arguments)
            while len(await patiently(statement)) >= BATCH:
                pass
        await asyncio.sleep(10 * settings.tick_seconds)


def _statements(settings: Settings, now: datetime) -> list[tuple[str, *tuple[object, ...]]]:
    receipts_since = now - timedelta(days=settings.receipt_retention_days)
    strays_since = now - timedelta(days=settings.stray_receipt_retention_days)
    return [
        (sql.rematch_receipts,),
        (sql.prune_receipts, _first_id_at(receipts_since)),
        (sql.prune_stray_receipts, strays_since, settings.stray_receipt_max_bytes),
        (sql.prune_dead_letters, _first_id_at(now - DEAD_LETTER_RETENTION)),
        (sql.prune_tombstones, now - TOMBSTONE_RETENTION),
    ]


def _first_id_at(moment: datetime) -> UUID:
    """A UUIDv7 begins with its time, so a primary key serves as an index on age."""
    return UUID(int=max(0, int(moment.timestamp() * 1000)) << 80)
