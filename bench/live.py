"""An Earmark for live sessions, and a client that records to it."""

import asyncio
import os
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiohttp
import jwt

from bench import keys
from bench.corpus import BUNDLED
from bench.earmark_stack import Earmark
from bench.rig import Rig, running
from bench.servers.process import Server
from earmark.stack.services import ServiceName, ServiceProcess
from earmark_contracts.live import AudioFrame
from earmark_core.errors import EarmarkError
from earmark_core.runtime.cancellation import cancel

RATE = 16_000
SECOND_BYTES = 2 * RATE
SPEECH = BUNDLED / "talk.ogg"
_SESSIONS = "/v1/live-sessions"


class LiveEarmark(Earmark):
    """Its transcriber is the real engine, or a stand-in that answers at once."""

    def __init__(self, rig: Rig, name: str, *, real_engine: bool = False) -> None:
        super().__init__(rig, name, rig.plan.earmark)
        variables = {
            "EARMARK_DATA_DIR": str(self.folder),
            "EARMARK_ENGINE_API_KEY": keys.PROVIDER_KEY,
            "EARMARK_WHISPER_MODEL": rig.plan.model,
        }
        self._transcriber = (
            ServiceProcess(ServiceName.ENGINE, self.folder, os.environ | variables)
            if real_engine
            else Server("realtime", self.folder)
        )

    async def start(self, stack: AsyncExitStack) -> None:
        await stack.enter_async_context(running(self._transcriber))
        await super().start(stack)
        self.http = await stack.enter_async_context(
            aiohttp.ClientSession(
                self.api_urls[0], connector=aiohttp.TCPConnector(limit=0), raise_for_status=True
            )
        )

    def _variables(self, ingest_port: int) -> dict[str, str]:
        return super()._variables(ingest_port) | {
            "EARMARK_PROVIDERS": "local",
            "EARMARK_ENGINE_URL": self._transcriber.url,
            "EARMARK_ENGINE_API_KEY": keys.PROVIDER_KEY,
            "EARMARK_ENGINE_WEBHOOK_SECRET": keys.WEBHOOK_SECRET,
        }


@asynccontextmanager
async def live_earmark(rig: Rig, name: str, **options: bool) -> AsyncIterator[LiveEarmark]:
    async with AsyncExitStack() as stack:
        earmark = LiveEarmark(rig, name, **options)
        await earmark.start(stack)
        yield earmark


class Recorder:
    """Notes when each chunk was acknowledged, and when each final segment came."""

    def __init__(self, earmark: LiveEarmark, user: str) -> None:
        claims = {"sub": user, "org_id": keys.ORG, "exp": int(time.time()) + 86400}
        self._headers = {"Authorization": f"Bearer {jwt.encode(claims, keys.JWT_SECRET, 'HS256')}"}
        self._http = earmark.http
        self.sent = 0
        self.acked_at: list[float] = []
        self.finals: list[tuple[float, dict[str, Any]]] = []
        self._news = asyncio.Event()

    @asynccontextmanager
    async def recording(self, **fields: object) -> AsyncIterator[None]:
        body = {"encoding": "pcm_s16le", "sample_rate": RATE} | fields
        id = (await self._call("POST", _SESSIONS, json=body))["id"]
        self._path = f"{_SESSIONS}/{id}"
        async with self._http.ws_connect(
            "/ws", params={"live_session_id": id}, headers=self._headers
        ) as self._socket:
            self._reader = asyncio.create_task(self._read())
            self._reader.add_done_callback(lambda _: self._news.set())
            try:
                yield
            finally:
                await cancel(self._reader)
        await self._call("DELETE", self._path)

    async def send(self, audio: bytes) -> None:
        await self._socket.send_bytes(AudioFrame.of(self.sent, audio).encode())
        self.sent += 1

    async def acknowledged(self, but: int = 0) -> None:
        while len(self.acked_at) < self.sent - but:
            await self._next_frame()

    async def captioned(self, seconds: float) -> None:
        """Waits for a final segment that ends after that time."""
        while not self.finals or self.finals[-1][1]["end"] < seconds:
            await self._next_frame()

    async def compose(self) -> dict[str, Any]:
        session = await self._call("POST", f"{self._path}/stop", json={})
        while session["status"] == "composing":
            session = await self._call("GET", self._path, params={"wait": 30})
        if session["status"] != "ended":
            raise EarmarkError(f"A live session did not end well: {session}")
        return dict(session)

    async def _next_frame(self) -> None:
        self._news.clear()
        if self._reader.done():
            self._reader.result()
            raise EarmarkError("A live session's socket was closed.")
        await asyncio.wait_for(self._news.wait(), 120)

    async def _read(self) -> None:
        async for message in self._socket:
            frame, now = message.json(), time.monotonic()
            kind, data = frame["type"].split(".")[-2], frame["data"]
            if kind == "ack":
                self.acked_at += [now] * (data["next_sequence"] - len(self.acked_at))
            elif kind == "segment" and data["final"]:
                self.finals.append((now, {"start": data["start"], "end": data["end"]}))
            elif kind == "notice" and not data["code"].startswith("backpressure"):
                raise EarmarkError(f"A live session got a notice: {data['message']}")
            self._news.set()

    async def _call(self, method: str, path: str, **request: Any) -> Any:
        async with self._http.request(method, path, headers=self._headers, **request) as response:
            return await response.json() if response.status != 204 else None
