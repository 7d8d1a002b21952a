"""Stopping sessions that nobody stops, and asking again for overdue ones to be composed."""

import asyncio
from contextlib import suppress
from datetime import timedelta

from earmark_core.postgres import outbox
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.records import live_sessions
from earmark_core.settings import Settings

sql = Queries(__file__)
_PAUSE_SECONDS = 5
_DISCARDED_ARE_KEPT = timedelta(days=30)


async def keep_sweeping(database: Database, settings: Settings) -> None:
    pause = min(_PAUSE_SECONDS, settings.live_idle_seconds / 4, settings.redrive_seconds / 4)
    # Clients cannot be heard while Postgres is away or Earmark is stopped, so after that they get
    # the whole idle time to come back.
    listening_since = None
    while True:
        await asyncio.sleep(pause)
        since, listening_since = listening_since, None
        with suppress(DatabaseUnavailable):
            since = since or (await database.fetch(sql.now))[0][0]
            await _stop_forgotten(database, settings, since)
            await _expire_failed(database, settings)
            await _redrive(database, settings)
            await database.fetch(sql.prune, _DISCARDED_ARE_KEPT)
            listening_since = since


async def _stop_forgotten(database: Database, settings: Settings, since: object) -> None:
    limits = settings.live_idle_seconds, settings.live_max_hours * 3600
    async with database.transaction() as session:
        for live in await session.fetch(sql.forgotten, *limits, since):
            type = "stopped_idle" if live["is_idle"] else "stopped_at_limit"
            await live_sessions.stop(session, live, type, live["missing"], settings.redrive_seconds)


async def _expire_failed(database: Database, settings: Settings) -> None:
    """Their chunks are audio too, and no recording's expiry reaches them."""
    limits = settings.audio_retention_days, settings.recording_retention_days
    if days := min(filter(None, limits), default=None):
        async with database.transaction() as session:
            for live in await session.fetch(sql.expired, timedelta(days=days)):
                await live_sessions.discard(session, live, "expired", 0)


async def _redrive(database: Database, settings: Settings) -> None:
    async with database.transaction() as session:
        overdue = await session.fetch(sql.overdue, settings.redrive_seconds)
        await outbox.resend(session, [live_sessions.composition_request(it) for it in overdue])
