"""`GET /v1/speech-to-text/realtime`: who may connect, and for how long."""

import asyncio
import hmac
import secrets
import time
from contextlib import closing, suppress
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from earmark_engine.realtime.model import LiveModel
from earmark_engine.realtime.protocol import LARGEST_CHUNK_BYTES, Config, SocketError, read_chunk

MOST_SOCKETS = 16
_IDLE_SECONDS = 60
_TICK_SECONDS = 0.25
_SEND_SECONDS = 30


class RealtimeSocket:
    def __init__(self, api_key: str, model: LiveModel) -> None:
        self._api_key, self._model = api_key, model
        self._open: set[web.WebSocketResponse] = set()

    def add_to(self, app: web.Application) -> None:
        app.router.add_get("/v1/speech-to-text/realtime", self._serve)
        app.on_shutdown.append(self._close_all)

    async def _serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(max_msg_size=4 * LARGEST_CHUNK_BYTES, compress=False)
        await socket.prepare(request)
        with suppress(ConnectionError):
            try:
                self._admit(request)
                self._open.add(socket)
                await self._transcribe(socket, Config.from_query(request.query))
            except SocketError as error:
                await _send(socket, {"message_type": error.message_type, "error": str(error)})
                await socket.close(code=WSCloseCode.POLICY_VIOLATION)
            finally:
                self._open.discard(socket)
        return socket

    def _admit(self, request: web.Request) -> None:
        offered = request.headers.get("xi-api-key", "").encode(errors="replace")
        if not hmac.compare_digest(offered, self._api_key.encode()):
            message = "The xi-api-key header must hold the value of EARMARK_ENGINE_API_KEY."
            raise SocketError("auth_error", message)
        if len(self._open) >= MOST_SOCKETS:
            message = f"The engine serves at most {MOST_SOCKETS} realtime sockets at a time."
            raise SocketError("resource_exhausted", message)

    async def _transcribe(self, socket: web.WebSocketResponse, config: Config) -> None:
        # Imported here, so that an engine with no live audio holds neither numpy nor FFmpeg.
        from earmark_core.speech.voice import load_voice_model
        from earmark_engine.realtime.session import Session

        await asyncio.gather(self._model.load(), asyncio.to_thread(load_voice_model))
        settings = config.model_dump() | {"sample_rate": config.sample_rate}
        started = {"session_id": secrets.token_hex(16), "config": settings}
        await _send(socket, {"message_type": "session_started"} | started)
        with closing(Session(config, self._model, lambda body: _send(socket, body))) as session:
            heard_at = time.monotonic()
            while time.monotonic() - heard_at < _IDLE_SECONDS:
                with suppress(TimeoutError):
                    message = await socket.receive(_TICK_SECONDS)
                    if message.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
                        return
                    await session.take(*read_chunk(message.data, config))
                    heard_at = time.monotonic()
                session.draft_if_there_is_time()
        raise SocketError("insufficient_audio_activity", f"No chunk came for {_IDLE_SECONDS} s.")

    async def _close_all(self, _: web.Application) -> None:
        closings = (socket.close(code=WSCloseCode.GOING_AWAY) for socket in self._open)
        await asyncio.gather(*closings)


async def _send(socket: web.WebSocketResponse, body: dict[str, Any]) -> None:
    try:
        async with asyncio.timeout(_SEND_SECONDS):
            await socket.send_json(body)
    except TimeoutError:
        raise ConnectionError("The client reads nothing.") from None
