"""One version of Earmark on a data folder, with each service as a process of its own."""

import json
from contextlib import ExitStack, asynccontextmanager

import aiohttp
import asyncpg

SERVICES = ["api", "ingest", "relay", "supervisor", "kickoff", "notifier"]


class Installation:
    def __init__(self, earmark, port, exits):
        self.earmark = earmark
        self.url = f"http://127.0.0.1:{port}"
        self.token = None
        self._ports = {"api": port, "ingest": port + 1}
        self._exits = exits
        self._services = {}

    @classmethod
    @asynccontextmanager
    async def running(cls, earmark, port):
        """Its stores are up and migrated, and no service runs yet."""
        with ExitStack() as exits:
            exits.enter_context(earmark.up("--no-services"))
            self = cls(earmark, port, exits)
            self.database = await asyncpg.connect(earmark.generated["EARMARK_DATABASE_URL"])
            try:
                async with aiohttp.ClientSession() as self.http:
                    yield self
            finally:
                self.database.terminate()
                self.stop(*self._services)

    def start(self, *names):
        for name in names:
            serving = self.earmark.start("serve", name, "--port", self._ports.get(name, 0))
            self._services[name] = self._exits.enter_context(serving)
        for name in names:
            self._services[name].wait_for('"started"')

    def stop(self, *names):
        for name in names:
            self._services[name].process.terminate()
        for name in names:
            self._services.pop(name).wait()

    def kill(self, name):
        self._services[name].process.kill()
        self._services.pop(name).wait()

    async def call(self, method, path, headers=None, **request):
        """The body of an answer that must be a success: parsed where it is JSON, or else text."""
        headers = {"Authorization": f"Bearer {self.token}"} | (headers or {})
        async with self.http.request(method, self.url + path, headers=headers, **request) as answer:
            text = await answer.text()
        assert answer.ok, f"{method} {path}: {answer.status} {text}"
        return json.loads(text) if answer.content_type == "application/json" else text

    async def items(self, path):
        return (await self.call("GET", path))["items"]

    async def column(self, query, *arguments):
        return [row[0] for row in await self.database.fetch(query, *arguments)]
