"""Erasing recordings, or their audio alone, once they are older than the settings allow."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from earmark_api.http.backend import Backend
from earmark_api.recordings import erasure
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.queries import Queries
from earmark_core.settings import Settings

sql = Queries(__file__)
_BATCH = 100
# A job that ends late must not lose its transcript before its caller has read it.
_GRACE = timedelta(hours=1)
_LONGEST_PAUSE_SECONDS = 60


class Rule(NamedTuple):
    query: str
    """Selects what is old enough."""
    age: timedelta
    audio_only: bool = False


def rules(settings: Settings) -> Iterator[Rule]:
    yield Rule(sql.old_from_openai, timedelta(hours=settings.openai_retention_hours))
    if days := settings.recording_retention_days:
        yield Rule(sql.old, timedelta(days=days))
    if days := settings.audio_retention_days:
        yield Rule(sql.old_with_audio, timedelta(days=days), audio_only=True)


async def keep_expiring(backend: Backend) -> None:
    shortest = min(rule.age for rule in rules(backend.settings)).total_seconds()
    pause = min(_LONGEST_PAUSE_SECONDS, max(backend.settings.tick_seconds, shortest / 10))
    while True:
        await asyncio.sleep(pause)
        with suppress(DatabaseUnavailable):
            await expire(backend)


async def expire(backend: Backend) -> None:
    for rule in rules(backend.settings):
        after: tuple[object, ...] = (None, UUID(int=0))
        while old := await backend.system.fetch(rule.query, rule.age, *after, _BATCH):
            after = old[-1]["created_at"], old[-1]["id"]
            ids = [row["id"] for row in old]
            for row in await backend.system.fetch(sql.unneeded, ids, min(rule.age, _GRACE)):
                await _expire_one(backend, row["id"], rule)


async def _expire_one(backend: Backend, id: UUID, rule: Rule) -> None:
    redrive_seconds = backend.settings.redrive_seconds
    async with backend.system.transaction() as session:
        # A request locks the recording too, so only what is read under the lock is certain.
        locked = await session.fetchrow(sql.lock, id)
        if not (locked and await session.fetch(sql.unneeded, [id], min(rule.age, _GRACE))):
            return
        if rule.audio_only:
            key = await erasure.erase_audio_in(session, id, redrive_seconds)
        else:
            owner = locked["org_id"], locked["user_id"]
            key = await erasure.erase_in(session, id, owner, redrive_seconds)
    await erasure.delete_promptly(backend.storage, key)
