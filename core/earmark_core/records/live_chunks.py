"""Reading and removing a session's chunks, a few at a time, as they may add up to gigabytes."""

from collections.abc import AsyncIterator, Awaitable, Callable
from uuid import UUID

from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
Fetch = Callable[..., Awaitable[list[Row]]]
"""Runs a query with its arguments."""


async def read_chunks(fetch: Fetch, id: UUID) -> AsyncIterator[tuple[int, bytes]]:
    """Each with its sequence number, in order. No connection is held between pages."""
    after = -1
    while rows := await fetch(sql.page, id, after):
        for row in rows:
            yield row["sequence"], row["audio"]
        after = rows[-1]["sequence"]


async def remove_chunks(fetch: Fetch, id: UUID) -> None:
    """For a session that has ended or is discarded. It stays due until this is done."""
    after = -1
    while (after := (await fetch(sql.remove, id, after))[0][0]) is not None:
        pass
    await fetch(sql.removed, id)
