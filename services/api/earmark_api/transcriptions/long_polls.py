"""Long polls: waiting for a transcription or a live session to end, with no connection held."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from uuid import UUID

from aiohttp import web

from earmark_api.http.shares import Cap
from earmark_contracts.live import LiveStatus
from earmark_contracts.status import Status
from earmark_core.postgres.database import Row
from earmark_core.postgres.signals import woken

# A signal can be lost.
_RECHECK_SECONDS = 5
MOST_LONG_POLLS = 1000


class LongPolls:
    def __init__(self, stopping: asyncio.Event) -> None:
        self.cap = Cap("long polls", MOST_LONG_POLLS)
        self._stopping = stopping
        self._waiting: dict[str, set[asyncio.Event]] = {}

    def announce(self, ids: list[str] | None) -> None:
        """Wakes those who wait for these transcriptions; with None, everybody."""
        for id in self._waiting if ids is None else ids:
            for wake in self._waiting.get(id, ()):
                wake.set()

    async def release_at_shutdown(self) -> None:
        await self._stopping.wait()
        self.announce(None)

    async def wait(
        self,
        id: UUID,
        seconds: float,
        read: Callable[[], Awaitable[Row]],
        abandoned: Callable[[], bool],
        statuses: type[Status] | type[LiveStatus] = Status,
    ) -> Row:
        """What `read` gives once its `status` is an end, or when the time is up."""
        deadline = time.monotonic() + seconds
        # Registered before the first read, so that an end just after it is not missed.
        wake, waiters = asyncio.Event(), self._waiting.setdefault(str(id), set())
        waiters.add(wake)
        try:
            while True:
                row = await read()
                left = deadline - time.monotonic()
                over = left <= 0 or self._stopping.is_set() or abandoned()
                if over or statuses(row["status"]).ended:
                    return row
                await woken(wake, min(left, _RECHECK_SECONDS))
        finally:
            waiters.remove(wake)
            if not waiters:
                del self._waiting[str(id)]


LONG_POLLS = web.AppKey("long_polls", LongPolls)
