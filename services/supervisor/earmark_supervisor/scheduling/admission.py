"""Giving free slots to waiting work: orgs take turns, and within an org priority goes first.

Users of equal priority take turns, each within a cap. So that no priority waits for ever, an org's
oldest job takes one in five of its turns once it is overdue.
"""

import asyncio
import time
from collections.abc import Collection, Iterable
from datetime import timedelta

from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import woken
from earmark_core.settings import Settings
from earmark_supervisor.lifecycle.facts import EXTRACT_POOL
from earmark_supervisor.store.case import Case, Lane
from earmark_supervisor.store.review import Reviewer

BATCH = 500
OVERDUE_AFTER = timedelta(minutes=10)
TURNS_BEFORE_OVERDUE = 4
_REBUILD_SECONDS = 15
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
            was_admitted_at_once = case.row["pool"] is None and not case["waiting"]
            has_moved = case.has_changed("pool", "waiting") and not was_admitted_at_once
            if has_moved or case.frees_its_user:
                self._stale.update(case.lanes)
                self._wake.set()

    async def at_once(
        self, session: Session, jobs: list[tuple[Case, str]]
    ) -> list[tuple[Case, str]]:
        """Where nobody waits for a pool and all these fit in it, there is nothing to choose."""
        if not await session.fetchval(sql.try_turn):
            return []
        lanes = [Lane(pool, case.subject.org_id, case.subject.user_id) for case, pool in jobs]
        pools = zip(*await self._pools(session), strict=True)
        roomy = {row["pool"] for row in await session.for_rows(sql.admit_all, lanes, *pools)}
        return [(case, pool) for case, pool in jobs if pool in roomy]

    async def run(self) -> None:
        while True:
            if await patiently(self._has_work):
                await patiently(self._admit)
            await woken(self._wake, self._rebuild_at - time.monotonic())

    async def _has_work(self) -> bool:
        """A freed slot matters only if a job waits. One that comes later brings its own turn."""
        if self._stale or time.monotonic() >= self._rebuild_at:
            return True
        return bool(await self._database.fetch(sql.first_waiting))

    async def _admit(self) -> None:
        stale, self._stale = self._stale, set()
        # What a supervisor noticed and had not yet written is lost if it dies, freezes or fails.
        rebuild_at, self._rebuild_at = self._rebuild_at, 0.0
        async with self._database.transaction(sql.take_turn) as session:
            if time.monotonic() >= rebuild_at:
                stale = {Lane(*row) for row in await session.fetch(sql.stale_lanes)}
                await session.execute(sql.forget_idle_lanes)
                pause = min(_REBUILD_SECONDS, self._settings.redrive_seconds)
                rebuild_at = time.monotonic() + pause
            await _refresh(session, stale)
            admitted = await self._fill_slots(session)
            await _refresh(session, {lane for case in admitted for lane in case.lanes})
        self._rebuild_at = rebuild_at
        # Work that did not keep its slot leaves room for more.
        if len(admitted) >= BATCH or any(case.has_changed("pool") for case in admitted):
            self._wake.set()

    async def _fill_slots(self, session: Session) -> Collection[Case]:
        limits = BATCH, OVERDUE_AFTER, TURNS_BEFORE_OVERDUE
        chosen = await session.for_rows(sql.choose, await self._pools(session), *limits)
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


async def _refresh(session: Session, lanes: Collection[Lane]) -> None:
    await session.for_rows(sql.refresh_lanes, lanes)
    await session.for_rows(sql.refresh_org_lanes, {(lane.pool, lane.org_id) for lane in lanes})
