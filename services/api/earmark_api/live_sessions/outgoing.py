"""What an attached socket has yet to be told.

It keeps cursors and no queue, so a client that reads nothing costs no memory.
"""

import asyncio
from collections.abc import AsyncIterator
from functools import partial

from earmark_api.auth.tenancy import Tenants
from earmark_api.live_sessions.ledger import Refusal
from earmark_contracts.live import NoticeCode
from earmark_contracts.live_frames import (
    Ack,
    LiveAck,
    LiveNotice,
    LiveSegment,
    Notice,
    SessionSegment,
)
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
_MOST_NOTICES_WAITING = 100


class Outgoing:
    def __init__(self, tenants: Tenants, live: Row, after_segment: int | None) -> None:
        self._id = live["id"]
        self._fetch = partial(tenants.fetch, live["org_id"])
        self._acked = live
        self._owes_ack = True
        self._segments: int = live["segments"]
        self._next_segment = self._segments if after_segment is None else after_segment + 1
        self._partial: SessionSegment | None = None
        # Whoever attaches during a fault of the captions is told of it too.
        self._last_notice = self._notice_at_start = live["last_notice_id"]
        self._told_notice = max(0, self._last_notice - 1)
        self._notices: asyncio.Queue[Refusal] = asyncio.Queue(_MOST_NOTICES_WAITING)
        self._wake = asyncio.Event()

    def update(self, state: Row) -> None:
        # The size grows with every chunk, so it tells which of two states is the newer.
        if state["size_bytes"] > self._acked["size_bytes"]:
            self._acked, self._owes_ack = state, True
        self._segments = max(self._segments, state["segments"])
        self._last_notice = max(self._last_notice, state["last_notice_id"])
        self._wake.set()

    def acknowledge(self, state: Row) -> None:
        """Answers a commit, even one of repeats that changed nothing."""
        self._owes_ack = True
        self.update(state)

    def preview(self, segment: SessionSegment) -> None:
        self._partial = segment
        self._wake.set()

    async def notify(self, notice: Refusal) -> None:
        """Waits while the client leaves too many unread."""
        await self._notices.put(notice)
        self._wake.set()

    async def frames(self) -> AsyncIterator[str]:
        """The first is an ack."""
        while True:
            self._wake.clear()
            if self._owes_ack:
                self._owes_ack = False
                yield LiveAck(data=Ack(session_id=self._id, **self._acked)).encode()
            while not self._notices.empty():
                notice = self._notices.get_nowait()._asdict()
                yield LiveNotice(data=Notice(session_id=self._id, **notice)).encode()
            if self._next_segment < self._segments:
                for segment in await self._final_segments():
                    yield LiveSegment(data=segment).encode()
                continue
            if self._told_notice < self._last_notice:
                for stored in await self._stored_notices():
                    yield LiveNotice(data=stored).encode()
                continue
            if self._partial and self._partial.index == self._next_segment:
                latest, self._partial = self._partial, None
                yield LiveSegment(data=latest).encode()
            await self._wake.wait()

    async def _final_segments(self) -> list[SessionSegment]:
        known = self._segments
        rows = await patiently(partial(self._fetch, sql.segments, self._id, self._next_segment))
        # There are none once the session is discarded.
        self._next_segment = rows[-1]["index"] + 1 if rows else known
        return [SessionSegment(session_id=self._id, **row["body"]) for row in rows]

    async def _stored_notices(self) -> list[Notice]:
        known = self._last_notice
        rows = await patiently(partial(self._fetch, sql.notices, self._id, self._told_notice))
        self._told_notice = rows[-1]["id"] if rows else known
        old_news = self._notice_at_start, NoticeCode.TRANSCRIBER_RECOVERED
        return [
            Notice(session_id=self._id, code=row["type"], message=row["details"]["message"])
            for row in rows
            if row["details"] and (row["id"], row["type"]) != old_news
        ]
