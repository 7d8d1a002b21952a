"""Whether a provider's webhook could have been heard, which is what gives its silence a meaning."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database, Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
_OUTAGE = timedelta(seconds=15)


@dataclass(frozen=True, slots=True)
class Hearing:
    deaf_at: datetime | None = None
    """The latest moment at which no ingest could store a webhook."""
    rejected: frozenset[UUID] = frozenset()
    """The attempts that are named by a webhook whose signature did not hold."""


async def show_listening(database: Database) -> None:
    while True:
        with suppress(DatabaseUnavailable):
            await database.fetch(sql.beat, _OUTAGE)
        await asyncio.sleep(_OUTAGE.total_seconds() / 3)


async def read_hearing(session: Session, attempt_ids: Collection[UUID]) -> Hearing:
    [row] = await session.fetch(sql.read, _OUTAGE, list(attempt_ids))
    return Hearing(row["deaf_at"], frozenset(row["rejected"]))
