"""The sessions that this replica captions, each under a lease that it keeps renewing."""

import asyncio
from contextlib import suppress
from typing import NamedTuple

import aiohttp
import structlog
from prometheus_client import Gauge

from earmark_core.bus import Message
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.outages import DatabaseUnavailable, patiently
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel, listening, woken
from earmark_core.records.live_sessions import trace_of
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings import Settings
from earmark_live.captions.captioner import caption
from earmark_live.captions.lease import Lease, LeaseLost

LEASE_SECONDS = 15
MOST_SESSIONS = 500
_RENEW_SECONDS = 3
# A few at a time, so that replicas share the sessions of one that has died.
_CLAIMED_AT_ONCE = 20

HELD = Gauge("earmark_live_captioned_sessions", "Live sessions that this replica captions.")

sql = Queries(__file__)
log = structlog.get_logger()


class _Held(NamedTuple):
    lease: Lease
    task: asyncio.Task[None]


class Holder:
    def __init__(
        self, database: Database, http: aiohttp.ClientSession, settings: Settings, tracer: Tracer
    ) -> None:
        self._database, self._http, self._settings, self._tracer = database, http, settings, tracer
        self._held: dict[str, _Held] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._wanted = asyncio.Event()
        self._has_sessions = asyncio.Event()

    async def wake(self, _: list[Message]) -> None:
        self._wanted.set()

    def audio_arrived(self, ids: list[str] | None) -> None:
        for id in self._held if ids is None else ids:
            if held := self._held.get(id):
                held.lease.changed.set()

    async def listen_for_audio(self) -> None:
        """Only while it holds a session."""
        while await self._has_sessions.wait():
            async with listening(self._database.url, {Channel.LIVE_AUDIO: self.audio_arrived}):
                while self._held:
                    await asyncio.sleep(_RENEW_SECONDS)
                self._has_sessions.clear()

    async def run(self) -> None:
        try:
            while True:
                await patiently(self._renew)
                if await patiently(self._claim) < _CLAIMED_AT_ONCE:
                    await woken(self._wanted, _RENEW_SECONDS)
        finally:
            await self._hand_over()

    async def _renew(self) -> None:
        if not (holding := list(self._held.values())):
            return
        standing = await self._extend(holding, LEASE_SECONDS)
        for lease, task in holding:
            if lease.token not in standing:
                task.cancel()

    async def _claim(self) -> int:
        room = min(_CLAIMED_AT_ONCE, MOST_SESSIONS - len(self._held))
        claimed = await self._database.fetch(sql.claim, LEASE_SECONDS, room)
        for live in claimed:
            if earlier := self._held.get(str(live["id"])):
                earlier.task.cancel()
            lease = Lease(self._database, live["id"], live["captions_lease"])
            task = asyncio.create_task(self._caption(live, lease))
            self._held[str(lease.id)] = _Held(lease, task)
            self._has_sessions.set()
            self._tasks.add(task)
            task.add_done_callback(self._ended)
        HELD.set(len(self._held))
        return len(claimed)

    async def _caption(self, live: Row, lease: Lease) -> None:
        try:
            with self._tracer.span("caption", trace_of(live), live_session=lease.id):
                await caption(live, lease, self._http, self._settings)
        except LeaseLost:
            log.debug("lease on captions lost", live_session=lease.id)
        except Exception:
            # The lease runs out, and the session is then taken up again.
            log.exception("captions crashed", live_session=lease.id)

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        self._held = {id: held for id, held in self._held.items() if held.task is not task}
        HELD.set(len(self._held))

    async def _hand_over(self) -> None:
        """Ends the leases now, so that the next replica need not wait for them to run out."""
        holding = list(self._held.values())
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if holding:
            with suppress(DatabaseUnavailable, TimeoutError):
                async with asyncio.timeout(_RENEW_SECONDS):
                    await self._extend(holding, 0)

    async def _extend(self, holding: list[_Held], seconds: float) -> set[object]:
        ids, tokens = [held.lease.id for held in holding], [held.lease.token for held in holding]
        return {row[0] for row in await self._database.fetch(sql.renew, ids, tokens, seconds)}
