"""Earmark as a contender: real `earmark serve` processes on a database of their own.

Only the rate limit and the two caps on concurrency differ from the defaults. The notifier places
every event in the feed; nobody subscribes to webhooks, as the peer has none to send.
"""

import asyncio
import os
import time
from contextlib import AsyncExitStack
from uuid import UUID

from bench import keys
from bench.contender import Contender
from bench.plan import MOST_CLIENTS
from bench.rig import Rig, connected, running
from earmark.stack.ports import LOOPBACK, free_port
from earmark.stack.schema import prepare_stores
from earmark.stack.services import ServiceName, ServiceProcess
from earmark_core.errors import EarmarkError
from earmark_core.postgres.queries import Queries
from earmark_core.settings import Settings

USER_CAP = MOST_CLIENTS // len(keys.USERS)
_DRAIN_SECONDS = 120
sql = Queries(__file__)


class Earmark(Contender):
    client_choices = (256, 512, 1024)

    def __init__(self, rig: Rig, name: str, bus: str) -> None:
        super().__init__(rig, name)
        self._kafka = rig.kafka if bus == "kafka" else None
        self.stores = [rig.postgres, *filter(None, [self._kafka])]

    async def start(self, stack: AsyncExitStack) -> None:
        self.database_url = await self.rig.create_database(self.name)
        stack.push_async_callback(self.rig.drop_database, self.name)
        await prepare_stores(Settings.model_validate(self._store_settings()))
        await self.populate()
        self.database = await stack.enter_async_context(connected(self.database_url))

        api = free_port(in_a_row=2)
        ports = {ServiceName.API: api, ServiceName.INGEST: api + 1}
        self.api_urls = [f"http://{LOOPBACK}:{api}"]
        environment = os.environ | self._variables(ports[ServiceName.INGEST])
        self.processes = [
            ServiceProcess(name, self.folder, environment, ports.get(name))
            for name in ServiceName
            if name is not ServiceName.ENGINE
        ]
        await stack.enter_async_context(running(*self.processes))

    async def populate(self) -> None:
        """Fills the migrated database before the services start."""

    async def store(self, recordings: list[UUID], users: list[str]) -> None:
        await self.database.execute(sql.store_recordings, recordings, users, keys.ORG)

    async def finished_among(self, recordings: list[UUID]) -> int:
        return int(await self.database.fetchval(sql.finished_among, recordings))

    async def drain(self) -> None:
        deadline = time.monotonic() + _DRAIN_SECONDS
        while await self.database.fetchval(sql.has_work):
            if time.monotonic() > deadline:
                raise EarmarkError(f"{self.name} was not drained in {_DRAIN_SECONDS} s.")
            await asyncio.sleep(0.01)

    def _store_settings(self) -> dict[str, str]:
        common = {"data_dir": str(self.folder), "database_url": self.database_url}
        if not self._kafka:
            return common | {"bus": "postgres"}
        servers, prefix = self._kafka.servers, f"{self.name}."
        return common | {"kafka_bootstrap_servers": servers, "kafka_topic_prefix": prefix}

    def _variables(self, ingest_port: int) -> dict[str, str]:
        return {f"EARMARK_{name.upper()}": v for name, v in self._store_settings().items()} | {
            "EARMARK_PUBLIC_URL": self.api_urls[0],
            "EARMARK_JWT_SECRET": keys.JWT_SECRET,
            "EARMARK_URL_SIGNING_SECRET": keys.URL_SECRET,
            "ELEVENLABS_BASE_URL": f"{self.rig.provider.url}/{ingest_port}",
            "ELEVENLABS_API_KEY": keys.PROVIDER_KEY,
            "ELEVENLABS_WEBHOOK_SECRET": keys.WEBHOOK_SECRET,
            "EARMARK_RATE_LIMIT_PER_MINUTE": str(10**7),
            "EARMARK_PROVIDER_CONCURRENCY": str(2 * MOST_CLIENTS),
            "EARMARK_MAX_ACTIVE_PER_USER": str(USER_CAP),
        }
