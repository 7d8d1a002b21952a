"""The Kafka bus, through FastStream. An offset is committed only after its record's work is."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faststream import AckPolicy
from faststream.kafka import KafkaBroker
from faststream.kafka.message import FAKE_CONSUMER, KafkaMessage
from faststream.security import BaseSecurity, SASLPlaintext, SASLScram256, SASLScram512

from earmark_contracts.topics import SENT_TO_HEADER, TRIES_HEADER
from earmark_core.bus import kafka_client as kafka
from earmark_core.bus.consumer import BATCH, Consumer
from earmark_core.bus.message import Record, tries_in
from earmark_core.runtime.service import Service
from earmark_core.settings import Settings

_COMMIT_SECONDS = 2
_COMMITS_A_PROBE = 2
# The broker answers as soon as there is a record, so this only sets how often an idle one is asked.
_FETCH_WAIT_MS = 2000
_UNHURRIED_BYTES = 2**18
# How long a frozen member keeps its partitions.
_SESSION_MS = 10_000
# After a wait that brings no record, FastStream sleeps as long again, deaf to new ones.
_FOR_EVER_MS = 2**40
_SASL = {"PLAIN": SASLPlaintext, "SCRAM-SHA-256": SASLScram256, "SCRAM-SHA-512": SASLScram512}

log = structlog.get_logger()


def attach(service: Service, consumers: list[Consumer]) -> None:
    for consumer in consumers:
        subscription = Subscription(consumer, service.settings)
        service.spawn(subscription.run())
        service.ready_when(consumer.topic, subscription.is_ready)


def group_of(topic: str, settings: Settings) -> str:
    return f"{settings.kafka_topic_prefix}earmark.{topic}"


class Subscription:
    """One topic's consumer. After any trouble with Kafka it is built anew, topics included."""

    def __init__(self, consumer: Consumer, settings: Settings) -> None:
        self._consumer = consumer
        self._settings = settings
        self._topic = settings.kafka_topic_prefix + consumer.topic
        self._servers = kafka.servers(settings)
        self._security = _security(settings)
        self._client: AIOKafkaConsumer | None = None
        self._handled: dict[TopicPartition, int] = {}
        self._failure: Exception | None = None

    async def run(self) -> None:
        reported = False
        while True:
            try:
                await self._consume()
            except (KafkaError, kafka.KafkaUnavailable, OSError) as error:
                if self._client or not reported:
                    cause = kafka.explain(self._settings, error)
                    log.warning("waiting for Kafka", topic=self._topic, error=cause)
                self._client, reported = None, True
            await asyncio.sleep(1)

    async def is_ready(self) -> bool:
        """Whether this consumer runs and its group's coordinator answers it."""
        if self._client:
            await self._client.committed(TopicPartition(self._topic, 0))
        return self._client is not None

    async def _consume(self) -> None:
        await kafka.ensure_topics(self._settings)
        broker = KafkaBroker(
            self._servers,
            security=self._security,
            consumer_only=True,
            request_timeout_ms=kafka.DEADLINE_SECONDS * 1000,
            connections_max_idle_ms=kafka.IDLE_MS,
            # Notices topics that were erased and made again.
            metadata_max_age_ms=15_000,
            graceful_timeout=None,
            apply_types=False,
            logger=None,
        )
        subscriber = broker.subscriber(
            self._topic,
            group_id=group_of(self._consumer.topic, self._settings),
            ack_policy=AckPolicy.MANUAL,
            auto_offset_reset="earliest",
            session_timeout_ms=_SESSION_MS,
            batch=True,
            max_records=BATCH,
            batch_timeout_ms=_FOR_EVER_MS,
            # By default the fetcher also wakes five times a second, a third of the idle CPU.
            consumer_timeout_ms=2000,
            fetch_max_wait_ms=_FETCH_WAIT_MS,
            fetch_min_bytes=1 if self._consumer.is_urgent else _UNHURRIED_BYTES,
            parser=_wrap,
            decoder=_unwrap,
        )
        subscriber(self._on_batch)
        self._handled.clear()
        try:
            async with asyncio.timeout(6 * kafka.DEADLINE_SECONDS):
                await broker.start()
            self._client = subscriber.consumer
            _fetch_all_partitions_together(self._client)
            await self._watch()
        finally:
            await kafka.close_quickly(self._commit(), 1)
            await kafka.close_quickly(broker.stop())

    async def _watch(self) -> None:
        while True:
            for _ in range(_COMMITS_A_PROBE):
                await asyncio.sleep(_COMMIT_SECONDS)
                if self._failure:
                    raise RuntimeError(f"{self._topic} cannot be consumed") from self._failure
                async with asyncio.timeout(kafka.DEADLINE_SECONDS):
                    await self._commit()
            async with asyncio.timeout(kafka.DEADLINE_SECONDS):
                await self.is_ready()

    async def _on_batch(self, batch: Sequence[ConsumerRecord]) -> None:
        async with self._consumer.busy:
            if self._failure:
                return
            try:
                await self._consumer.process([self._record(each) for each in batch])
            except Exception as error:
                # FastStream would swallow this and go on, past a batch that was not handled.
                self._failure = error
                return
            for each in batch:
                self._handled[TopicPartition(each.topic, each.partition)] = each.offset + 1

    async def _commit(self) -> None:
        handled, self._handled = self._handled, {}
        if not self._client:
            return
        if ours := {p: offset for p, offset in handled.items() if p in self._client.assignment()}:
            # A rebalance can refuse the commit, which only has those records delivered again.
            with suppress(KafkaError):
                await self._client.commit(ours)

    def _record(self, raw: ConsumerRecord) -> Record:
        topic, headers = self._consumer.topic, dict(raw.headers)
        tries = tries_in(headers.get(TRIES_HEADER))
        may_be_copy = headers.get(SENT_TO_HEADER) != topic.encode()
        # The time tells a record from one at the same offset of a broker since erased.
        origin = f"kafka:{raw.partition}:{raw.offset}:{raw.timestamp}"
        return Record(topic, raw.key, raw.value, tries, origin, may_be_copy)


def _fetch_all_partitions_together(client: Any) -> None:
    """Else a partition that has records in hand for 0.1 s is left out of the next fetch, and its
    new records wait for as long as that fetch does. aiokafka has no option for this."""
    with suppress(AttributeError):
        client._fetcher._prefetch_backoff = _FOR_EVER_MS / 1000


async def _wrap(batch: Any) -> KafkaMessage:
    """In place of FastStream's parser, which raises on a null or non-UTF-8 header."""
    return KafkaMessage(raw_message=batch, body=b"", consumer=FAKE_CONSUMER)


async def _unwrap(message: Any) -> Any:
    return message.raw_message


def _security(settings: Settings) -> BaseSecurity:
    context = kafka.tls_context(settings)
    if not (credentials := kafka.credentials(settings)):
        return BaseSecurity(context, use_ssl=context is not None)
    mechanism: type[Any] = _SASL[settings.kafka_sasl_mechanism]
    security: BaseSecurity = mechanism(*credentials, context, use_ssl=context is not None)
    return security
