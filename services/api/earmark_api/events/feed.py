"""Following the events table for this replica's sockets, with one query however many they are."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from earmark_api.auth.callers import Caller
from earmark_contracts.api.base import Scope
from earmark_contracts.notifications import EntityChange, EntityChanged
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel, listening, woken

BATCH = 500
sql = Queries(__file__)
Follower = Callable[[int, str], None]
"""Takes an event's position and its frame."""


class Feed:
    def __init__(self, database: Database, poll_seconds: float) -> None:
        self._database = database
        self._poll_seconds = poll_seconds
        self._followers: dict[tuple[str, str | None], set[Follower]] = {}
        self._position = 0
        self._is_wanted = asyncio.Event()

    @asynccontextmanager
    async def following(
        self, caller: Caller, follower: Follower, scope: Scope = "user"
    ) -> AsyncIterator[int]:
        """Yields a position. The follower gets each of the caller's events after it, in order."""
        if not self._followers:
            ((last,),) = await self._database.fetch(sql.last_position)
            # Skipping ahead would cost events to anyone who has come meanwhile.
            if not self._followers:
                self._position = max(self._position, last)
        owner = caller.org_id, caller.user_in(scope)
        self._followers.setdefault(owner, set()).add(follower)
        self._is_wanted.set()
        try:
            yield self._position
        finally:
            self._followers[owner].remove(follower)
            if not self._followers[owner]:
                del self._followers[owner]

    async def run(self) -> None:
        """With no socket open it neither listens nor reads."""
        wake = asyncio.Event()
        while await self._is_wanted.wait():
            self._is_wanted.clear()
            async with listening(self._database.url, {Channel.FEED: lambda _: wake.set()}):
                while self._followers:
                    if await self._advance() < BATCH:
                        await woken(wake, self._poll_seconds)

    async def _advance(self) -> int:
        rows = await patiently(partial(self._database.fetch, sql.after, self._position, BATCH))
        for row in rows:
            if row["position"] <= self._position:
                continue
            self._position = row["position"]
            for user_id in (row["user_id"], None):
                if followers := self._followers.get((row["org_id"], user_id)):
                    frame = frame_of(row, with_user=user_id is None)
                    for follower in followers:
                        follower(self._position, frame)
        return len(rows)


def frame_of(event: Row, with_user: bool = False) -> str:
    own = {"id": event["entity_id"], "user_id": event["user_id"] if with_user else None}
    return EntityChanged(
        id=event["id"],
        time=event["created_at"],
        source_client_id=event["client_session_id"],
        traceparent=event["traceparent"],
        tracestate=event["tracestate"],
        data=EntityChange.model_validate(dict(event) | own),
    ).encode()
