"""A socket that is attached to a session: its binary frames, on their way to a commit."""

import asyncio
from collections import deque
from functools import partial
from typing import Self
from uuid import UUID

from aiohttp import web

from earmark_api.auth.callers import Caller
from earmark_api.http.backend import BACKEND
from earmark_api.http.call import Call
from earmark_api.live_sessions.committing import COMMITTER
from earmark_api.live_sessions.following import FOLLOWERS
from earmark_api.live_sessions.ledger import Refusal
from earmark_api.live_sessions.outgoing import Outgoing
from earmark_api.live_sessions.routes import find_own
from earmark_contracts.live import FRAME_BYTES, AudioFrame, NoticeCode
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Row

MOST_UNACKNOWLEDGED_BYTES = 4 * 2**20
MOST_UNACKNOWLEDGED_CHUNKS = 4096
_CHUNKS_A_COMMIT = 256
_BAD_FRAME = Refusal(
    NoticeCode.BAD_FRAME,
    "Send audio in binary frames: four bytes of sequence number, four of CRC-32, then the audio.",
)
_BACKPRESSURE = Refusal(
    NoticeCode.BACKPRESSURE,
    "Audio is coming faster than it is stored, so the socket is not being read. Nothing is lost.",
)
_CLEARED = Refusal(NoticeCode.BACKPRESSURE_CLEARED, "All audio that was read is stored.")


class Attachment:
    def __init__(self, app: web.Application, live: Row, after_segment: int | None) -> None:
        self._app = app
        self._id: UUID = live["id"]
        self._outgoing = Outgoing(app[BACKEND].tenants, live, after_segment)
        self.frames = self._outgoing.frames
        self._waiting: deque[AudioFrame] = deque()
        self._unacknowledged_bytes = 0
        self._is_held_back = False
        self._arrived = asyncio.Event()
        self._committed = asyncio.Event()

    @classmethod
    async def open(
        cls, request: web.Request, caller: Caller, id: UUID, after_segment: int | None
    ) -> Self:
        return cls(request.app, await find_own(Call(request, caller), id), after_segment)

    async def receive(self, frame: bytes | str) -> None:
        """Does not return while too much is unacknowledged, which slows the sender through TCP."""
        chunk = AudioFrame.decode(frame) if isinstance(frame, bytes) else None
        if chunk is None:
            await self._outgoing.notify(_BAD_FRAME)
            return
        self._waiting.append(chunk)
        self._unacknowledged_bytes += len(chunk.audio)
        self._arrived.set()
        if self._is_full() and not self._is_held_back:
            self._is_held_back = True
            await self._outgoing.notify(_BACKPRESSURE)
        while self._is_full():
            self._committed.clear()
            await self._committed.wait()

    async def run(self) -> None:
        """Commits what has gathered, one delivery at a time, for as long as the socket is open."""
        commit = partial(self._app[COMMITTER].commit, self._id)
        with self._app[FOLLOWERS].following(self._id, self._outgoing):
            while await self._arrived.wait():
                chunks, size = self._take()
                state, refusals = await patiently(partial(commit, chunks))
                self._outgoing.acknowledge(state)
                for refusal in refusals:
                    await self._outgoing.notify(refusal)
                self._unacknowledged_bytes -= size
                self._committed.set()
                if self._is_held_back and not self._waiting:
                    self._is_held_back = False
                    await self._outgoing.notify(_CLEARED)

    def _take(self) -> tuple[list[AudioFrame], int]:
        chunks: list[AudioFrame] = []
        size = 0
        while self._waiting and size < FRAME_BYTES and len(chunks) < _CHUNKS_A_COMMIT:
            chunks.append(self._waiting.popleft())
            size += len(chunks[-1].audio)
        if not self._waiting:
            self._arrived.clear()
        return chunks, size

    def _is_full(self) -> bool:
        return (
            self._unacknowledged_bytes >= MOST_UNACKNOWLEDGED_BYTES
            or len(self._waiting) >= MOST_UNACKNOWLEDGED_CHUNKS
        )
