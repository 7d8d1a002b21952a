"""The contenders that are not Earmark. Each has a process a core, so that it can use them all."""

from contextlib import AsyncExitStack
from uuid import UUID

from bench.contender import Contender
from bench.rig import connected, running
from bench.servers.process import Server
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


class Peer(Contender):
    client_choices = (8, 16, 48)

    async def start(self, stack: AsyncExitStack) -> None:
        self._database_url = await self.rig.create_database(self.name)
        self._database = await stack.enter_async_context(connected(self._database_url))
        await self._database.execute(sql.create_recordings)
        self.stores = [self.rig.postgres]
        for number in range(1, self.rig.plan.rival_processes + 1):
            arguments = (self.rig.provider.url, self._database_url)
            server = Server("peer", self.folder, *arguments, label=f"dbos-{number}")
            # One at a time, as the first makes DBOS's tables.
            await stack.enter_async_context(running(server))
            self.processes.append(server)
            self.api_urls.append(server.url)

    async def store(self, recordings: list[UUID], users: list[str]) -> None:
        await self._database.execute(sql.store_recordings, recordings, users)

    async def finished_among(self, recordings: list[UUID]) -> int:
        return int(await self._database.fetchval(sql.finished_among, recordings))


class Floor(Contender):
    client_choices = (16, 64, 256)
    fastest = 10_000

    async def start(self, stack: AsyncExitStack) -> None:
        servers = [
            Server("floor", self.folder, self.rig.provider.url, label=f"floor-{number}")
            for number in range(1, self.rig.plan.rival_processes + 1)
        ]
        await stack.enter_async_context(running(*servers))
        self.processes, self.api_urls = [*servers], [server.url for server in servers]

    async def store(self, recordings: list[UUID], users: list[str]) -> None:
        """It takes any recording to exist."""

    async def finished_among(self, recordings: list[UUID]) -> int:
        """It has no database, so the transcripts that were read are all the evidence."""
        return len(recordings)
