"""Outbox rows to Kafka: in batches, in order, and deleted only once the broker has them."""

import asyncio
from typing import Any

import structlog
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from earmark_contracts.topics import ALL_TOPICS, SENT_TO_HEADER, Topic
from earmark_core.bus import kafka_client as kafka
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import woken
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_core.settings import Settings

BATCH_A_TOPIC = 500
# No job waits for these. They leave the cores to the client that is just reading its transcript,
# and under load they go along with the next job's message.
_AFTERMATH = frozenset[str]({Topic.ANALYSIS_JOBS, Topic.TRANSCRIPTION_EVENTS})
_YIELD_SECONDS = 0.01

sql = Queries(__file__)
log = structlog.get_logger()


class Relay:
    def __init__(self, database: Database, settings: Settings, tracer: Tracer) -> None:
        self.wake = asyncio.Event()
        self._database = database
        self._settings = settings
        self._tracer = tracer
        self._options = kafka.client_options(settings)
        self._producer: AIOKafkaProducer | None = None

    def hear(self, topics: list[str] | None) -> None:
        if topics and _AFTERMATH.issuperset(topics):
            asyncio.get_running_loop().call_later(_YIELD_SECONDS, self.wake.set)
        else:
            self.wake.set()

    async def run(self) -> None:
        reported = False
        while True:
            try:
                await self._relay()
            except (KafkaError, kafka.KafkaUnavailable, OSError) as error:
                if self._producer or not reported:
                    log.warning("waiting for Kafka", error=kafka.explain(self._settings, error))
                self._producer, reported = None, True
            await asyncio.sleep(1)

    async def is_ready(self) -> bool:
        return self._producer is not None and bool(await self._producer.client.fetch_all_metadata())

    async def _relay(self) -> None:
        """Runs until Kafka fails. The next run makes the topics again, in case it was erased."""
        await kafka.ensure_topics(self._settings)
        producer = AIOKafkaProducer(
            **self._options,
            acks="all",
            enable_idempotence=True,
            max_batch_size=2**18,
            max_request_size=kafka.largest_record(self._settings),
        )
        try:
            async with asyncio.timeout(kafka.DEADLINE_SECONDS):
                await producer.start()
            self._producer = producer
            while True:
                if await patiently(lambda: self._move(producer)) < BATCH_A_TOPIC:
                    await woken(self.wake, self._settings.tick_seconds)
        finally:
            await kafka.close_quickly(producer.stop(), 1)

    async def _move(self, producer: AIOKafkaProducer) -> int:
        async with self._database.transaction(sql.take_turn) as session:
            rows = await session.fetch(sql.take_due, ALL_TOPICS, BATCH_A_TOPIC)
            # The producer would wait for a broker that is down for ever.
            async with asyncio.timeout(kafka.DEADLINE_SECONDS):
                too_large = await self._publish(producer, rows)
            for row in too_large:
                log.error("too large for Kafka; set aside for an hour", topic=row["topic"])
                await session.execute(sql.set_aside, *(row[name] for name in _KEPT))
        return len(rows)

    async def _publish(self, producer: AIOKafkaProducer, rows: list[Row]) -> list[Row]:
        """Returns the rows that are too large, which must not hold up the others."""
        too_large = []
        acknowledgements: list[tuple[Row, asyncio.Future[Any]]] = []
        for row in rows:
            try:
                acknowledgements.append((row, await self._send(producer, row)))
            except MessageSizeTooLargeError:
                too_large.append(row)
        for row, acknowledgement in acknowledgements:
            try:
                await acknowledgement
            except MessageSizeTooLargeError:
                too_large.append(row)
            if self._tracer.enabled and (trace := Trace.from_headers(row["headers"])):
                self._tracer.mark(f"publish {row['topic']}", trace, since=row["due_since"])
        return too_large

    async def _send(self, producer: AIOKafkaProducer, row: Row) -> "asyncio.Future[Any]":
        key, value = row["key"], row["value"]
        headers = row["headers"] | {SENT_TO_HEADER: row["topic"]}
        acknowledgement: asyncio.Future[Any] = await producer.send(
            self._settings.kafka_topic_prefix + row["topic"],
            value,
            # aiokafka refuses a record with neither, which a dead letter may be.
            b"" if key is None and value is None else key,
            headers=[(name, text.encode()) for name, text in headers.items()],
        )
        return acknowledgement


_KEPT = ("topic", "key", "value", "headers", "subject")
