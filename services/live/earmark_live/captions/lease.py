"""All that a captioner reads and writes of its session.

Each write is one statement that names the lease. So a process that freezes holds no lock, and one
that thaws after another has taken over changes nothing.
"""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress
from functools import partial
from uuid import UUID

from earmark_contracts.live import LiveStatus, NoticeCode, Segment
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.outages import DatabaseUnavailable, patiently
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import woken
from earmark_core.postgres.text import storable
from earmark_core.records import budgets, live_captions

_POLL_SECONDS = 2

sql = Queries(__file__)


class LeaseLost(Exception):
    """Another replica has the session, or it is over."""


class Lease:
    def __init__(self, database: Database, id: UUID, token: UUID) -> None:
        self.id, self.token = id, token
        self.changed = asyncio.Event()
        """Set when the session has new chunks, or is stopped."""
        self._database = database

    async def chunks(self, first_byte: int = 0) -> AsyncGenerator[bytes]:
        """The audio in order, until the session is stopped. It waits at a missing chunk."""
        sequence, skip = 0, 0
        if first_byte:
            found = await patiently(partial(self._database.fetch, sql.locate, self.id, first_byte))
            sequence, skip = (found[0][0], first_byte - found[0][1]) if found else (0, first_byte)
        while True:
            self.changed.clear()
            rows = await self._read(sql.chunks, sequence)
            if rows[0]["audio"] is None:
                if rows[0]["status"] != LiveStatus.RECORDING:
                    return
                await woken(self.changed, _POLL_SECONDS)
                continue
            sequence += len(rows)
            audio = b"".join(row["audio"] for row in rows)
            if skip < len(audio):
                yield audio[skip:]
            skip = max(0, skip - len(audio))

    async def is_stopped(self) -> bool:
        return bool((await self._read(sql.status))[0]["status"] != LiveStatus.RECORDING)

    async def heard_by(self, provider: str) -> None:
        await self._read(sql.heard_by, provider)

    async def is_over_budget(self, org_id: str) -> bool:
        async def read() -> budgets.Standing | None:
            async with self._database.session() as session:
                return await budgets.read_standing(session, org_id)

        standing = await patiently(read)
        return standing is not None and standing.seconds_left <= 0

    async def store(self, segment: Segment, language_code: str | None, covered: float) -> None:
        await self._fenced(live_captions.store_segment, segment, language_code, covered)

    async def advance(self, covered: float) -> None:
        await self._fenced(live_captions.advance, covered)

    async def notice(self, code: NoticeCode, message: str) -> None:
        await self._fenced(live_captions.send_notice, code, storable(message))

    async def finish(self) -> None:
        await self._fenced(live_captions.finish)

    async def partial(self, segment: Segment) -> None:
        with suppress(DatabaseUnavailable):
            await live_captions.send_partial(self._database, self.id, segment, self.token)

    async def _read(self, query: str, *arguments: object) -> list[Row]:
        fetch = partial(self._database.fetch, query, self.id, self.token, *arguments)
        if rows := await patiently(fetch):
            return rows
        raise LeaseLost

    async def _fenced(self, call: Callable[..., Awaitable[bool]], *arguments: object) -> None:
        if not await patiently(lambda: call(self._database, self.id, self.token, *arguments)):
            raise LeaseLost
