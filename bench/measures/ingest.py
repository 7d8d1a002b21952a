"""Durable webhooks a second. Ingest runs alone on its database, so no supervisor competes."""

import asyncio
import itertools
import os
import time

from bench.field import Field
from bench.figures import Table, interleaved, progress
from bench.keys import WEBHOOK_PATH
from bench.load import WAIT_SECONDS, body_of, lean_session
from bench.rig import Rig, connected, pids_of, running
from bench.servers.process import Server
from bench.servers.provider import webhook_body, webhook_headers
from bench.transcripts import USUAL_WORDS, templates
from bench.usage import cpu_seconds, cpu_seconds_since
from earmark.stack.services import ServiceProcess
from earmark_core.errors import EarmarkError
from earmark_core.postgres.migrations import migrate

CONNECTIONS = 64


async def measure(field: Field) -> dict[str, Table]:
    rig, seconds = field.rig, field.plan.seconds * 0.3
    urls = {name: await rig.create_database(name) for name in ("ingest", "plain")}
    await migrate(urls["ingest"])
    variables = {"EARMARK_DATA_DIR": str(rig.folder), "EARMARK_DATABASE_URL": urls["ingest"]}
    servers: list[Server | ServiceProcess] = [
        ServiceProcess("ingest", rig.folder, os.environ | variables),
        Server("plain_ingest", rig.folder, urls["plain"], label="plain"),
    ]
    table = Table(f"Durable webhooks, on {CONNECTIONS} connections")
    async with running(*servers):
        for server in servers:
            await _round(rig, server, urls[server.name], seconds / 3)
        for server in interleaved(servers, field.plan.rounds):
            progress(f"  {server.name}: webhooks for {seconds:g} s")
            table.add(server.name, **await _round(rig, server, urls[server.name], seconds))
    for name in urls:
        await rig.drop_database(name)
    return {"ingest": table}


async def _round(
    rig: Rig, server: Server | ServiceProcess, database_url: str, seconds: float
) -> dict[str, float]:
    async with connected(database_url) as database:
        await database.execute("TRUNCATE receipts")
        await rig.settle()
        pids = pids_of(server, rig.postgres)
        before = cpu_seconds(pids)
        answered, took = await _send_webhooks(server.url + WEBHOOK_PATH, seconds)
        spent = cpu_seconds_since(before, pids)
        stored = await database.fetchval("SELECT count(*) FROM receipts")
    if stored != answered:
        raise EarmarkError(f"{server.name} answered {answered} webhooks and stored {stored}.")
    return {
        "webhooks_a_second": stored / took,
        "server_cpu_ms": 1000 * spent[server.name] / stored,
        "postgres_cpu_ms": 1000 * spent["postgres"] / stored,
    }


async def _send_webhooks(url: str, seconds: float) -> tuple[int, float]:
    bodies = [webhook_body(template, b"0" * 32) for template in templates(64, USUAL_WORDS)]
    webhooks = itertools.cycle([(body, webhook_headers(body)) for body in bodies])
    answered, began = 0, time.monotonic()

    async def connection() -> None:
        nonlocal answered
        while time.monotonic() < began + seconds:
            body, headers = next(webhooks)
            async with http.post(url, data=body, headers=headers) as response:
                await body_of(response, 200)
            answered += 1

    async with (
        asyncio.timeout(seconds + WAIT_SECONDS),
        lean_session() as http,
        asyncio.TaskGroup() as group,
    ):
        for _ in range(CONNECTIONS):
            group.create_task(connection())
    return answered, time.monotonic() - began
