"""Giving each new event its position in the feed, and its deliveries, in one transaction."""

import asyncio

from earmark_contracts.topics import Topic
from earmark_core.bus import Message
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel, woken
from earmark_core.settings import Settings

BATCH = 1000
_GATHER_SECONDS = 0.1
sql = Queries(__file__)


class Placer:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._sweep_seconds = settings.tick_seconds
        self._wake = asyncio.Event()

    async def wake(self, _: list[Message]) -> None:
        """A message only says "look". This cannot fail, so none is retried on the public topic."""
        self._wake.set()

    def hear(self, topics: list[str] | None) -> None:
        if topics is None or Topic.TRANSCRIPTION_EVENTS in topics:
            self._wake.set()

    async def run(self) -> None:
        while True:
            if await patiently(self._place) < BATCH:
                # Under load this makes batches. An event that comes alone does not wait for it.
                await asyncio.sleep(_GATHER_SECONDS)
                await woken(self._wake, self._sweep_seconds)

    async def _place(self) -> int:
        async with self._database.transaction(sql.lock) as session:
            ((events, deliveries),) = await session.fetch(sql.place, BATCH)
            if events:
                session.signal(Channel.FEED)
            if deliveries:
                session.signal(Channel.DELIVERIES)
        return int(events)
