"""What every contender shares: Postgres, Kafka and the provider stand-in."""

import asyncio
import os
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import aiohttp
import asyncpg

from bench.figures import progress
from bench.plan import Plan
from bench.servers.process import Server
from earmark.stack.child import Child
from earmark.stack.kafka import Kafka
from earmark.stack.leftovers import janitor
from earmark.stack.postgres import Postgres
from earmark_core.postgres.queries import Queries

_SETTING_PREFIXES = ("EARMARK_", "ELEVENLABS_", "SPEECHKIT_", "OPENAI_", "ASSEMBLYAI_", "OTEL_")
_SETTLE_SECONDS = 5
sql = Queries(__file__)


class Rig:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan = plan
        self.folder = folder
        self.postgres = Postgres(folder)
        self.provider = Server("provider", folder)
        self.kafka: Kafka | None = None

    async def create_database(self, name: str) -> str:
        await self._execute(f"CREATE DATABASE bench_{name}")
        return urlsplit(self.postgres.url)._replace(path=f"/bench_{name}").geturl()

    async def drop_database(self, name: str) -> None:
        await self._execute(f"DROP DATABASE bench_{name} WITH (FORCE)")

    async def settle(self) -> None:
        """Keeps one round's vacuuming and dirty pages out of the next, which is another's."""
        async with connected(self.postgres.url) as connection:
            deadline = time.monotonic() + _SETTLE_SECONDS
            while await connection.fetchval(sql.is_vacuuming) and time.monotonic() < deadline:
                await asyncio.sleep(0.1)
            await connection.execute("CHECKPOINT")

    async def ask_provider(self, method: str, path: str, **body: object) -> Any:
        url = self.provider.url + path
        async with aiohttp.request(method, url, json=body, raise_for_status=True) as response:
            return await response.json(content_type=None) if response.content_length else None

    async def _execute(self, statement: str) -> None:
        async with connected(self.postgres.url) as connection:
            await connection.execute(statement)


@asynccontextmanager
async def connected(url: str) -> AsyncIterator["asyncpg.Connection[asyncpg.Record]"]:
    connection = await asyncpg.connect(url)
    try:
        yield connection
    finally:
        connection.terminate()


@asynccontextmanager
async def running(*children: Child) -> AsyncIterator[None]:
    """Starts them side by side. They hold nothing worth a graceful stop."""
    async with AsyncExitStack() as stack:
        for child in children:
            stack.callback(child.kill)
            child.launch()
        for child in children:
            child.wait_until_ready()
        yield


def pids_of(*children: Child | None) -> dict[str, int]:
    pids = {}
    for child in filter(None, children):
        if not (pid := child.pid):
            raise child.failure("ended")
        pids[child.name] = pid
    return pids


@asynccontextmanager
async def open_rig(plan: Plan) -> AsyncIterator[Rig]:
    """No process outlives it, even if this one is killed."""
    # The developer's own settings may name real stores and keys, and would change the figures.
    for name in [name for name in os.environ if name.upper().startswith(_SETTING_PREFIXES)]:
        del os.environ[name]
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="earmark-bench-")))
        stack.enter_context(janitor(folder))
        progress(f"Starting the stores in {folder}")
        rig = Rig(plan, folder)
        if plan.needs_kafka:
            rig.kafka = Kafka(folder)
        await stack.enter_async_context(running(*filter(None, [rig.provider, rig.kafka])))
        stack.enter_context(rig.postgres)
        progress(f"pids: {pids_of(rig.postgres, rig.kafka, rig.provider)}, generator {os.getpid()}")
        yield rig
