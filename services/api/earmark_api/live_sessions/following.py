"""Following the sessions that this replica's sockets are attached to, with one query for all."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Protocol
from uuid import UUID

from aiohttp import web

from earmark_contracts.live_frames import SessionSegment
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Callback, Channel, listening, woken
from earmark_core.records.live_captions import partial_in

sql = Queries(__file__)
_PAUSE_SECONDS = 0.02


class Follower(Protocol):
    def update(self, state: Row) -> None:
        """Takes the session's counters, which may be older than the last that it took."""

    def preview(self, segment: SessionSegment) -> None: ...


class Followers:
    def __init__(self, database: Database, poll_seconds: float) -> None:
        self._database = database
        self._poll_seconds = poll_seconds
        self._followers: dict[str, set[Follower]] = {}
        self._changed: set[str] = set()
        self._wake = asyncio.Event()

    @contextmanager
    def following(self, id: UUID, follower: Follower) -> Iterator[None]:
        """For a follower that is known to own the session."""
        key = str(id)
        self._followers.setdefault(key, set()).add(follower)
        self._announce([key])
        try:
            yield
        finally:
            self._followers[key].remove(follower)
            if not self._followers[key]:
                del self._followers[key]

    async def run(self) -> None:
        """With no socket attached it neither listens nor reads."""
        callbacks: dict[Channel, Callback] = {
            Channel.LIVE_AUDIO: self._announce,
            Channel.LIVE_TEXT: self._announce,
            Channel.LIVE_PARTIALS: self._preview,
        }
        while await self._wake.wait():
            async with listening(self._database.url, callbacks):
                await self._follow()

    async def _follow(self) -> None:
        self._wake.clear()
        polled_at = time.monotonic()
        while self._followers:
            # A signal can be lost.
            if time.monotonic() >= polled_at + self._poll_seconds:
                polled_at = time.monotonic()
                self._changed.update(self._followers)
            if ids := list(self._changed):
                self._changed.clear()
                for state in await patiently(partial(self._database.fetch, sql.states, ids)):
                    for follower in self._followers.get(str(state["id"]), ()):
                        follower.update(state)
                # Every commit signals, so a busy replica would otherwise read without a break.
                await asyncio.sleep(_PAUSE_SECONDS)
            await woken(self._wake, self._poll_seconds)

    def _announce(self, ids: list[str] | None) -> None:
        if followed := self._followers.keys() & (self._followers if ids is None else ids):
            self._changed |= followed
            self._wake.set()

    def _preview(self, items: list[str] | None) -> None:
        for item in items or ():
            with suppress(ValueError):
                segment = partial_in(item)
                for follower in self._followers.get(str(segment.session_id), ()):
                    follower.preview(segment)


FOLLOWERS = web.AppKey("live_followers", Followers)
