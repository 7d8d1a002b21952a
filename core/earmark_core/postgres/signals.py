"""Wake-ups between processes, over LISTEN and NOTIFY. They may be lost, so listeners poll too."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from contextlib import asynccontextmanager, suppress
from enum import StrEnum
from typing import Any, Self
from uuid import uuid4

import asyncpg
import structlog

from earmark_core.errors import EarmarkError
from earmark_core.postgres.connections import (
    CONNECT_SECONDS,
    DIRECT_URL,
    Connection,
    DatabaseUnavailable,
    connect,
)
from earmark_core.runtime.cancellation import cancel

_ITEMS_A_PAYLOAD = 200  # Of ids; a payload holds 8,000 bytes.
_PROBE_SECONDS = 10
_ECHO_SECONDS = 2
_POLL_SECONDS = 0.5
_POLLS_BETWEEN_TRIES = 120

log = structlog.get_logger()


class Channel(StrEnum):
    OUTBOX = "earmark_outbox"
    """Items: the topics that have new rows."""
    ENDED = "earmark_ended"
    """Items: the ids of transcriptions and live sessions that have ended."""
    FEED = "earmark_feed"
    """Events have been given their positions."""
    DELIVERIES = "earmark_deliveries"
    """Deliveries to subscribers have come due."""
    LIVE_AUDIO = "earmark_live_audio"
    """Items: the ids of live sessions that have new chunks, or a new status."""
    LIVE_TEXT = "earmark_live_text"
    """Items: the ids of live sessions that have new final segments or notices."""
    LIVE_PARTIALS = "earmark_live_partials"
    """Items: segments that are not final."""


class Signaller:
    """Sends the signals of statements that commit by themselves, afterwards and together."""

    def __init__(self, pool: "asyncpg.Pool[asyncpg.Record]") -> None:
        self._pool = pool
        self._unsent: dict[Channel, set[str]] = {}
        self._wanted = asyncio.Event()

    def send(self, channel: Channel, items: Iterable[object]) -> None:
        self._unsent.setdefault(channel, set()).update(map(str, items))
        self._wanted.set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        task = asyncio.create_task(self._run())
        try:
            yield self
        finally:
            await cancel(task)
            await self._flush()

    async def _run(self) -> None:
        while await self._wanted.wait():
            self._wanted.clear()
            await self._flush()

    async def _flush(self) -> None:
        unsent, self._unsent = self._unsent, {}
        if unsent:
            with suppress(Exception):
                await self._pool.execute(notifying(unsent.items()), timeout=CONNECT_SECONDS)


def notifying(signals: Iterable[tuple[Channel, Iterable[object]]]) -> str:
    """Statements with no arguments, so that they can share a round trip with a COMMIT."""
    statements = []
    for channel, given in signals:
        items = list(map(str, given))
        for start in range(0, len(items) or 1, _ITEMS_A_PAYLOAD):
            payload = " ".join(items[start : start + _ITEMS_A_PAYLOAD])
            escaped = payload.replace("\\", "\\\\").replace("'", "''")
            statements.append(f"NOTIFY {channel}, E'{escaped}'")
    return "; ".join(statements)


Callback = Callable[[list[str] | None], None]


async def listen(url: str, callbacks: dict[Channel, Callback]) -> None:
    """Calls back with each signal's items, for ever. None says that some may have been missed."""

    def heard(_: Any, __: int, channel: str, payload: object) -> None:
        callbacks[Channel(channel)](str(payload).split())

    async def stay_connected() -> None:
        connection = await connect(url, DIRECT_URL)
        try:
            if connection.local_settings and not await hears_signals(connection, url):
                raise EarmarkError(f"The pooler does not carry LISTEN. Set {DIRECT_URL}.")
            for channel, callback in callbacks.items():
                await connection.add_listener(channel, heard)
                callback(None)
            await _until_lost(connection)
        finally:
            connection.terminate()

    while True:
        try:
            await stay_connected()
        except Exception as error:
            if isinstance(error, EarmarkError) and not isinstance(error, DatabaseUnavailable):
                log.warning("polling, as signals cannot be heard", error=error)
                await _poll(callbacks.values())
        await asyncio.sleep(0.5)


@asynccontextmanager
async def listening(url: str, callbacks: dict[Channel, Callback]) -> AsyncIterator[None]:
    """`listen`, for the length of a block. Any channel's signal wakes every listener's backend."""
    async with asyncio.TaskGroup() as tasks:
        task = tasks.create_task(listen(url, callbacks))
        yield
        await cancel(task)


async def hears_signals(listener: Connection, url: str) -> bool:
    """Whether a signal sent to `url` arrives. A pooler in transaction mode loses it."""
    channel, arrived = f"earmark_echo_{uuid4().hex}", asyncio.Event()
    async with asyncio.timeout(2 * CONNECT_SECONDS):
        await listener.add_listener(channel, lambda *_: arrived.set())
        sender = await connect(url)
        try:
            await sender.execute(f"NOTIFY {channel}")
        finally:
            sender.terminate()
    return await woken(arrived, _ECHO_SECONDS)


async def _poll(callbacks: Collection[Callback]) -> None:
    for _ in range(_POLLS_BETWEEN_TRIES):
        for callback in callbacks:
            callback(None)
        await asyncio.sleep(_POLL_SECONDS)


async def _until_lost(connection: "asyncpg.Connection[asyncpg.Record]") -> None:
    lost = asyncio.Event()
    connection.add_termination_listener(lambda _: lost.set())
    while not await woken(lost, _PROBE_SECONDS):
        # A peer that vanished without closing the connection shows only when it is spoken to.
        await connection.execute("SELECT 1", timeout=CONNECT_SECONDS)


async def woken(wake: asyncio.Event, seconds: float) -> bool:
    """Waits for the event or the time. True if it was the event, which is then cleared."""
    try:
        async with asyncio.timeout(seconds):
            await wake.wait()
    except TimeoutError:
        return False
    wake.clear()
    return True
