"""The Postgres bus: consumers claim outbox rows themselves, under a lease."""

import asyncio
from functools import partial

from earmark_contracts.topics import TRIES_HEADER
from earmark_core.bus.consumer import BATCH, Consumer
from earmark_core.bus.message import Record, tries_in
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel, listen, woken
from earmark_core.postgres.watchdog import LEASE_SECONDS
from earmark_core.runtime.cancellation import cancel
from earmark_core.runtime.service import Service
from earmark_core.settings import Settings

sql = Queries(__file__)


def attach(service: Service, consumers: list[Consumer]) -> None:
    wakes = {consumer.topic: asyncio.Event() for consumer in consumers}

    def heard(topics: list[str] | None) -> None:
        for topic, wake in wakes.items():
            if topics is None or topic in topics:
                wake.set()

    service.spawn(listen(consumers[0].database.url, {Channel.OUTBOX: heard}))
    for consumer in consumers:
        service.spawn(_consume(consumer, wakes[consumer.topic], service.settings))


async def _consume(consumer: Consumer, wake: asyncio.Event, settings: Settings) -> None:
    lease = min(LEASE_SECONDS, settings.redrive_seconds)
    claim = partial(consumer.database.fetch, sql.claim, consumer.topic, BATCH, lease)
    while True:
        async with consumer.busy:
            if rows := await patiently(claim):
                await _process(consumer, sorted(rows, key=lambda row: row["id"]), lease)
        if len(rows) < BATCH:
            await woken(wake, settings.tick_seconds)


async def _process(consumer: Consumer, rows: list[Row], lease: float) -> None:
    fetch, ids = consumer.database.fetch, [row["id"] for row in rows]

    async def keep_lease() -> None:
        while True:
            await asyncio.sleep(lease / 3)
            await patiently(partial(fetch, sql.renew, ids, lease))

    renewing = asyncio.create_task(keep_lease())
    try:
        await consumer.process([_record(consumer, row) for row in rows])
    finally:
        await cancel(renewing)
    await patiently(partial(fetch, sql.delete, ids))


def _record(consumer: Consumer, row: Row) -> Record:
    tries = tries_in(row["headers"].get(TRIES_HEADER))
    origin = f"outbox:{row['id']}"
    return Record(consumer.topic, row["key"], row["value"], tries, origin, may_be_copy=False)
