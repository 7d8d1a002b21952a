"""The Postgres bus: consumers claim outbox rows themselves, under a lease."""

import asyncio
from functools import partial

from earmark_contracts.topics import TRIES_HEADER
from earmark_core.bus.consumer import BATCH, Consumer
from earmark_core.bus.message import Record, tries_in
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel, listen, woken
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
    fetch = consumer.database.fetch
    while True:
        async with consumer.busy:
            claim = partial(fetch, sql.claim, consumer.topic, BATCH, settings.redrive_seconds)
            if rows := sorted(await patiently(claim), key=lambda row: row["id"]):
                await consumer.process(
                    [
                        Record(
                            consumer.topic,
                            row["key"],
                            row["value"],
                            tries_in(row["headers"].get(TRIES_HEADER)),
                            f"outbox:{row['id']}",
                        )
                        for row in rows
                    ]
                )
                await patiently(partial(fetch, sql.delete, [row["id"] for row in rows]))
        if len(rows) < BATCH:
            await woken(wake, settings.tick_seconds)
