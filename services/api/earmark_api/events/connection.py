"""One open socket: its queue of frames, its pings, and the ways in which it ends."""

import asyncio
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import suppress
from enum import Enum
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from earmark_api.live_sessions.attachment import Attachment
from earmark_contracts import live

MOST_FRAMES_BEHIND = 2000
MOST_MISSED_PINGS = 2
FRAME_BYTES = 64 * 1024
SUBPROTOCOL = "cloudevents.json"
_GOODBYE_SECONDS = 5


class Goodbye(Enum):
    TOKEN_EXPIRED = WSCloseCode.POLICY_VIOLATION, b"The token has expired."
    KEY_REVOKED = WSCloseCode.POLICY_VIOLATION, b"The API key has been revoked."
    SILENT = WSCloseCode.INTERNAL_ERROR, b"Two pings went unanswered."
    SHUTDOWN = WSCloseCode.SERVICE_RESTART, b"The server is restarting. Resume with last_event_id."
    BEHIND = WSCloseCode.TRY_AGAIN_LATER, b"The reader fell behind. Resume with last_event_id."


class Connection:
    def __init__(
        self, ping_seconds: float, expires_at: float | None, attachment: Attachment | None = None
    ) -> None:
        largest = live.FRAME_BYTES if attachment else FRAME_BYTES
        # aiohttp refuses a message of exactly its limit. Compression would cost a third of a
        # megabyte a socket.
        self.socket = web.WebSocketResponse(
            autoping=False, compress=False, max_msg_size=largest + 1, protocols=(SUBPROTOCOL,)
        )
        self._attachment = attachment
        self._ping_seconds = ping_seconds
        self._expires_at = expires_at
        self._frames: asyncio.Queue[tuple[int, str]] = asyncio.Queue()
        self._unanswered_pings = 0
        self._goodbye: asyncio.Future[Goodbye] = asyncio.get_running_loop().create_future()

    def offer(self, position: int, frame: str) -> None:
        if self._frames.qsize() >= MOST_FRAMES_BEHIND:
            self.end(Goodbye.BEHIND)
        # Once a frame is dropped none may follow it, or the client would resume past a gap.
        if not self._goodbye.done():
            self._frames.put_nowait((position, frame))

    def end(self, goodbye: Goodbye) -> None:
        if not self._goodbye.done():
            self._goodbye.set_result(goodbye)

    async def serve(self, request: web.Request, first: AsyncIterator[str], after: int) -> None:
        """Sends `first`, then the offered frames past a position, until either side ends it."""
        transport = request.transport
        await self.socket.prepare(request)
        listening = asyncio.create_task(self._listen())
        sending = [
            # An attached socket's first frame is its ack, so these tasks start first.
            *map(asyncio.create_task, self._work_of(self._attachment)),
            asyncio.create_task(self._speak(first, after)),
            asyncio.create_task(self._ping()),
        ]
        tasks = [listening, *sending]
        endings: list[asyncio.Future[Any]] = [self._goodbye, *tasks]
        try:
            ended, _ = await asyncio.wait(
                endings,
                timeout=self._expires_at and self._expires_at - time.time(),
                return_when=asyncio.FIRST_COMPLETED,
            )
            for task in sending:
                task.cancel()
            if not ended:
                self.end(Goodbye.TOKEN_EXPIRED)
            if self._goodbye.done():
                code, reason = self._goodbye.result().value
                with suppress(TimeoutError):
                    async with asyncio.timeout(_GOODBYE_SECONDS):
                        await self.socket.close(code=code, message=reason)
        finally:
            for task in tasks:
                task.cancel()
            results = await asyncio.gather(*tasks, return_exceptions=True)
            if transport and transport.get_write_buffer_size():
                # Closing waits for the buffer to empty, which a stalled reader never lets it.
                asyncio.get_running_loop().call_later(_GOODBYE_SECONDS, transport.abort)
        for result in results:
            if isinstance(result, Exception) and not isinstance(result, ConnectionError):
                raise result

    def _work_of(self, attachment: Attachment | None) -> list[Coroutine[Any, Any, None]]:
        return [self._send_all(attachment.frames()), attachment.run()] if attachment else []

    async def _send(self, frame: str) -> None:
        if self.socket.ws_protocol == SUBPROTOCOL:
            # CloudEvents' attributes are in lower case. Inside a string, the quotes are escaped.
            frame = frame.replace('"sourceClientId":', '"sourceclientid":', 1)
        await self.socket.send_str(frame)

    async def _send_all(self, frames: AsyncIterator[str]) -> None:
        async for frame in frames:
            await self._send(frame)

    async def _speak(self, first: AsyncIterator[str], after: int) -> None:
        await self._send_all(first)
        while True:
            position, frame = await self._frames.get()
            # The client may come from a replica that was ahead of this one.
            if position > after:
                await self._send(frame)

    async def _listen(self) -> None:
        async for message in self.socket:
            if message.type is WSMsgType.PONG:
                self._unanswered_pings = 0
            elif message.type is WSMsgType.PING:
                await self.socket.pong(message.data)
            elif self._attachment and message.type in (WSMsgType.BINARY, WSMsgType.TEXT):
                # A pong may wait behind much audio.
                self._unanswered_pings = 0
                await self._attachment.receive(message.data)

    async def _ping(self) -> None:
        await asyncio.sleep(self._ping_seconds)
        while self._unanswered_pings < MOST_MISSED_PINGS:
            self._unanswered_pings += 1
            # Sending blocks while the reader is stalled, and must not stop the count.
            with suppress(TimeoutError):
                async with asyncio.timeout(self._ping_seconds):
                    await self.socket.ping()
                    await asyncio.Event().wait()
        self.end(Goodbye.SILENT)
