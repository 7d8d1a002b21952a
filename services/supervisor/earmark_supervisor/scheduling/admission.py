"""Giving free slots to waiting work: by priority, then age, within a cap for each user."""

import asyncio
import time
from collections.abc import Collection, Iterable

from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import woken
from earmark_core.settings import Settings
from earmark_supervisor.lifecycle.facts import EXTRACT_POOL
from earmark_supervisor.store.case import Case, Lane
from earmark_supervisor.store.review import Reviewer

BATCH = 500
sql = Queries(__file__)


class Admission:
    def __init__(self, database: Database, reviewer: Reviewer, settings: Settings) -> None:
        self._database = database
        self._reviewer = reviewer
        self._settings = settings
        self._wake = asyncio.Event()
        self._stale: set[Lane] = set()
        self._rebuild_at = 0.0

    def notice(self, cases: Iterable[Case]) -> None:
        """Call it after the commit of a review, which may have queued work or freed a slot."""
        for case in cases:
            if case.has_changed("pool", "waiting"):
                self._stale.update(case.lanes)
                self._wake.set()

    async def run(self) -> None:
        while True:
            await patiently(self._admit)
            await woken(self._wake, self._rebuild_at - time.monotonic())

    async def _admit(self) -> None:
        stale, self._stale = self._stale, set()
        # What a supervisor noticed and had not yet written is lost if it dies, or if this fails.
        rebuild_at, self._rebuild_at = self._rebuild_at, 0.0
        async with self._database.transaction() as session:
            await session.execute(sql.take_turn)
            if time.monotonic() >= rebuild_at:
                await session.execute(sql.rebuild_lanes)
                rebuild_at = time.monotonic() + self._settings.redrive_seconds
            else:
                await session.for_rows(sql.refresh_lanes, stale)
            admitted = await self._fill_slots(session)
            lanes = {lane for case in admitted for lane in case.lanes}
            await session.for_rows(sql.refresh_lanes, lanes)
        self._rebuild_at = rebuild_at
        # Work that did not keep its slot leaves room for more.
        if len(admitted) >= BATCH or any(case.has_changed("pool") for case in admitted):
            self._wake.set()

    async def _fill_slots(self, session: Session) -> Collection[Case]:
        chosen = await session.for_rows(sql.choose, await self._pools(session), BATCH)
        pools = {row["id"]: row["pool"] for row in chosen}
        async with self._reviewer.reviewing(session, pools) as review:
            for id, case in review.cases.items():
                if case["pool"] == pools[id]:
                    case.set(waiting=False)
        return review.cases.values()

    async def _pools(self, session: Session) -> list[tuple[str, int, int]]:
        settings = self._settings
        sizes = {EXTRACT_POOL: settings.extract_concurrency} | {
            provider.name: settings.provider_concurrency or provider.concurrency
            for provider in await self._reviewer.providers(session)
        }
        return [
            (pool, size, settings.max_active_per_user or max(1, size * 3 // 4))
            for pool, size in sizes.items()
        ]
