"""One bad message blocks no other, and a dead letter can be sent back."""

import asyncio
import json
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from cloudevents.core.bindings import kafka as cloudevents

from earmark_contracts.topics import Topic
from earmark_supervisor.analysis import stage as analysing
from earmark_supervisor.store import review
from tests.support.fake_elevenlabs import refuse, transcribe
from tests.support.fixtures import both_buses, on_kafka
from tests.support.waiting import until

GARBAGE = [b"\xff garbage", None, b'{"type": "com.earmark.receipt.stored.v1"}']
UNKNOWN_TYPE = b'{"specversion": "1.0", "type": "com.earmark.later.added.v1"}'


@asynccontextmanager
async def reading(stack, *topics):
    """Yields a function that waits for that many records, of those that come from now on."""
    prefix, servers = stack.settings.kafka_topic_prefix, stack.settings.kafka_bootstrap_servers
    async with AIOKafkaConsumer(bootstrap_servers=servers) as consumer:
        partitions = [
            TopicPartition(prefix + topic, number)
            for topic in topics
            for number in range(1 if topic.endswith("-dlq") else stack.settings.kafka_partitions)
        ]
        consumer.assign(partitions)
        await consumer.seek_to_end()

        async def take(count):
            return [await asyncio.wait_for(consumer.getone(), 30) for _ in range(count)]

        yield take


async def produce(stack, topic, value, key=b"key", headers=None, **options):
    servers = stack.settings.kafka_bootstrap_servers
    async with AIOKafkaProducer(bootstrap_servers=servers, **options) as producer:
        name = stack.settings.kafka_topic_prefix + topic
        await producer.send_and_wait(name, value, key, headers=headers)


@on_kafka
async def test_the_cloudevents_sdk_parses_what_is_on_the_topics(stack):
    async with reading(stack, *Topic) as take:
        recording = await stack.upload()
        await stack.request(recording)
        records = await take(8)

    events = [
        cloudevents.from_kafka_event(cloudevents.KafkaMessage(dict(r.headers), r.key, r.value))
        for r in records
    ]
    assert len({event.get_type() for event in events}) == 8
    assert all(event.get_extension("traceparent") for event in events)
    public = [
        (event.get_type(), event.get_data()["version"], record.key.decode())
        for event, record in zip(events, records, strict=True)
        if record.topic.endswith("transcription-events")
    ]
    assert public == [
        ("com.earmark.recording.created.v1", 1, recording["id"]),
        ("com.earmark.transcription.queued.v1", 2, recording["id"]),
        ("com.earmark.transcription.started.v1", 3, recording["id"]),
        ("com.earmark.transcription.completed.v1", 4, recording["id"]),
    ]
    assert not any(b"Hello" in record.value for record in records)


@on_kafka
async def test_garbage_on_any_topic_reaches_its_dlq_unchanged(stack):
    bad_headers = [("traceparent", b"\xff\xfe"), ("earmark-tries", None)]
    async with reading(stack, *(topic.dlq for topic in Topic)) as take:
        for topic in Topic:
            await produce(stack, topic, UNKNOWN_TYPE, compression_type="zstd")
            await produce(stack, topic, GARBAGE[0], headers=bad_headers)
            await produce(stack, topic, None)

        await stack.reaches(await stack.request(), "completed")
        letters = await take(2 * len(Topic))

    prefix = stack.settings.kafka_topic_prefix
    assert {(r.topic.removeprefix(prefix), r.key, r.value) for r in letters} == {
        (topic.dlq, b"key", value) for topic in Topic for value in GARBAGE[:2]
    }
    assert {dict(r.headers)["earmark-error-code"] for r in letters} == {b"undecodable"}


@both_buses
async def test_garbage_in_the_outbox_is_dead_lettered_while_the_rest_flows(stack):
    insert = "INSERT INTO outbox (topic, key, value, headers) VALUES ($1, 'key', $2, '{}')"
    for value in [UNKNOWN_TYPE, *GARBAGE]:
        await stack.value(insert, Topic.PROVIDER_RECEIPTS, value)

    await stack.reaches(await stack.request(), "completed")

    await until(lambda: stack.value("SELECT count(*) = 3 FROM dead_letters"))
    assert await stack.column("SELECT value FROM dead_letters ORDER BY id") == GARBAGE


@on_kafka
async def test_a_dead_letter_copied_back_by_any_client_is_a_replay(stack, provider):
    provider.default = refuse(401, "quota_exceeded")
    async with reading(stack, Topic.KICKOFF_JOBS, Topic.KICKOFF_JOBS.dlq) as take:
        id = await stack.request()
        original, letter = sorted(await take(2), key=lambda record: record.topic)
    await stack.reaches(id, "failed")
    assert (letter.key, letter.value) == (original.key, original.value)
    provider.default = transcribe

    for _ in range(2):
        await produce(stack, Topic.KICKOFF_JOBS, letter.value, letter.key, list(letter.headers))
        await stack.reaches(id, "completed")

    await stack.reaches(await stack.request(), "completed")
    assert len(provider.accepted) == 2
    assert await stack.column("SELECT state FROM dead_letters") == ["replayed"]


@both_buses
async def test_a_job_that_crashes_its_handler_fails_alone(make_stack, monkeypatch):
    stack = await make_stack(retry_max_tries=3)
    decide = review.decide

    def crashing(facts, now):
        if facts.options.language == "la":
            raise ValueError("a \x00 bug")
        return decide(facts, now)

    monkeypatch.setattr(review, "decide", crashing)
    await stack.stop("supervisor")
    before, bad, after = [await stack.request(language=code) for code in ("en", "la", "en")]
    await stack.start("supervisor")

    for id in (before, after):
        await stack.reaches(id, "completed")
    error = (await stack.reaches(bad, "failed"))["error"]
    assert error == {"code": "internal_error", "message": "ValueError: a \ufffd bug"}
    letter, *_ = await stack.database.fetch("SELECT value, tries FROM dead_letters ORDER BY id")
    assert (json.loads(letter["value"])["data"]["transcription_id"], letter["tries"]) == (bad, 3)


async def test_a_failed_analysis_leaves_the_transcript_readable(make_stack, monkeypatch):
    monkeypatch.setattr(analysing, "analyse", lambda _: 1 / 0)
    stack = await make_stack(retry_max_tries=2)

    id = await stack.request()

    assert await until(lambda: stack.column("SELECT topic FROM dead_letters")) == ["analysis-jobs"]
    assert (await stack.transcription(id))["status"] == "completed"
    assert await stack.text(id) == "Hello from the stand-in."
