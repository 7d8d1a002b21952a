"""Live recording. Audio is kept until it is acknowledged, and sent again after any break."""

import asyncio
import json
import time
from collections.abc import AsyncIterable, Callable
from contextlib import suppress
from typing import Any
from uuid import UUID

import aiohttp

from earmark_client.errors import ApiError, Unreachable
from earmark_client.transport import Transport
from earmark_client.unacknowledged import Unacknowledged
from earmark_contracts.api.live_sessions import LiveSession
from earmark_contracts.api.pages import Page
from earmark_contracts.errors import EarmarkError
from earmark_contracts.live import NoticeCode, Segment
from earmark_contracts.live_frames import Notice

_SESSIONS = "/v1/live-sessions"
_POLL_SECONDS = 25
_HEARTBEAT_SECONDS = 15
_LONGEST_PAUSE = 5
_FATAL = (NoticeCode.CHUNK_CONFLICT, NoticeCode.SESSION_FULL, NoticeCode.SESSION_STOPPED)


class LiveRecording(Transport):
    async def record(
        self,
        audio: AsyncIterable[bytes],
        *,
        encoding: str = "pcm_s16le",
        on_start: Callable[[LiveSession], object] = lambda session: None,
        on_segment: Callable[[Segment], object] = lambda segment: None,
        on_notice: Callable[[Notice], object] = lambda notice: None,
        patience_seconds: float = 900,
        **options: Any,
    ) -> LiveSession:
        """Streams audio into a new live session, and returns that once it has ended or failed.

        `options` are those of `POST /v1/live-sessions`, such as `sample_rate`. `on_segment` gets
        each final segment once and in order, and those that are not final as they come. The call
        gives up after `patience_seconds` with no answer. If `audio` raises, or the session is
        full, the session is stopped with what it has before the error is raised.
        """
        session = await self.post(LiveSession, _SESSIONS, encoding=encoding, **options)
        on_start(session)
        return await _Stream(self, session.id, on_segment, on_notice, patience_seconds).run(audio)

    async def live_session(self, id: UUID, *, wait: float | None = None) -> LiveSession:
        """With `wait`, returns when it ends or after that many seconds."""
        return await self.get(LiveSession, f"{_SESSIONS}/{id}", wait=wait)

    async def discard_live_session(self, id: UUID) -> None:
        await self.request("DELETE", f"{_SESSIONS}/{id}")


class _Stream:
    def __init__(
        self,
        client: LiveRecording,
        id: UUID,
        on_segment: Callable[[Segment], object],
        on_notice: Callable[[Notice], object],
        patience_seconds: float,
    ) -> None:
        self._client = client
        self._id = id
        self._path = f"{_SESSIONS}/{id}"
        self._on_segment = on_segment
        self._on_notice = on_notice
        self._patience_seconds = patience_seconds
        self._chunks = Unacknowledged()
        self._next_segment = 0
        self._heard_at = time.monotonic()
        self._failure: Exception | None = None

    async def run(self, audio: AsyncIterable[bytes]) -> LiveSession:
        reading = asyncio.create_task(self._read(audio))
        attached = asyncio.create_task(self._stay_attached())
        ending = asyncio.create_task(self._end())
        try:
            done, _ = await asyncio.wait([attached, ending], return_when=asyncio.FIRST_COMPLETED)
            session = done.pop().result()
        finally:
            for task in (reading, attached, ending):
                task.cancel()
            await asyncio.gather(reading, attached, ending, return_exceptions=True)
        if self._failure:
            raise self._failure
        # The end may have come before the socket's last segments.
        while page := (await self._segments()).items:
            for segment in page:
                self._take_segment(segment)
        return session

    async def _read(self, audio: AsyncIterable[bytes]) -> None:
        try:
            async for piece in audio:
                await self._chunks.add(piece)
        except Exception as error:
            self._failure = error
        self._chunks.close()

    async def _end(self) -> LiveSession:
        last = await self._chunks.settled()
        body = {"last_sequence": last, "allow_gaps": last is None}
        while True:
            with suppress(Unreachable):
                await self._client.post(LiveSession, f"{self._path}/stop", **body)
                session = await self._client.live_session(self._id, wait=_POLL_SECONDS)
                if session.status.ended:
                    return session

    async def _stay_attached(self) -> LiveSession:
        """Ends only by raising."""
        while True:
            try:
                query = {"live_session_id": str(self._id), "after_segment": self._next_segment - 1}
                async with self._client.socket(query, _HEARTBEAT_SECONDS) as socket:
                    await self._converse(socket)
            except aiohttp.WSServerHandshakeError as refusal:
                if refusal.status in (401, 403, 404):
                    # A refused handshake has no body, but the same refusal of a request does.
                    with suppress(Unreachable):
                        await self._client.live_session(self._id)
                    raise ApiError(refusal.status, b"") from None
            except (aiohttp.ClientError, ConnectionError, TimeoutError):
                pass
            silence = time.monotonic() - self._heard_at
            if silence > self._patience_seconds:
                raise Unreachable(
                    f"The API has not answered for {silence:.0f} seconds. Live session {self._id} "
                    "keeps what it has acknowledged, and is stopped once it is idle."
                )
            await asyncio.sleep(min(max(silence / 2, 0.1), _LONGEST_PAUSE))

    async def _converse(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        async def send_all() -> None:
            async for frame in self._chunks.frames():
                await socket.send_bytes(frame)

        sending = None
        try:
            async for message in socket:
                if message.type is not aiohttp.WSMsgType.TEXT:
                    return
                frame = json.loads(message.data)
                kind, data = frame["type"].removeprefix("com.earmark.live."), frame["data"]
                if kind == "ack.v1":
                    self._chunks.acknowledge(data["next_sequence"])
                    sending = sending or asyncio.create_task(send_all())
                elif kind == "segment.v1":
                    self._take_segment(Segment.model_validate(data))
                elif kind == "notice.v1" and self._needs_resending(Notice.model_validate(data)):
                    return
        finally:
            if sending:
                self._heard_at = time.monotonic()
                sending.cancel()
                await asyncio.gather(sending, return_exceptions=True)

    def _take_segment(self, segment: Segment) -> None:
        if segment.index == self._next_segment:
            self._next_segment += segment.final
            self._on_segment(segment)

    def _needs_resending(self, notice: Notice) -> bool:
        if notice.code not in _FATAL:
            self._on_notice(notice)
        elif not self._failure:
            self._failure = EarmarkError(f"Live session {self._id}: {notice.message}")
            self._chunks.abandon()
        return notice.code in (NoticeCode.BAD_CHECKSUM, NoticeCode.SEQUENCE_TOO_FAR)

    async def _segments(self) -> Page[Segment]:
        path = f"{self._path}/segments"
        return await self._client.get(Page[Segment], path, cursor=self._next_segment)
