"""Postgres is the truth: without Kafka work waits, and without Postgres nothing is acknowledged."""

import asyncio
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import asyncpg
import pytest

from earmark.stack.kafka import Kafka
from tests.support.fake_elevenlabs import hold, refuse, transcribe
from tests.support.fixtures import both_buses, on_kafka
from tests.support.stack import silent_wav
from tests.support.stores import stack_folder
from tests.support.waiting import until

pytestmark = pytest.mark.long

ON_THE_BUS = ("relay", "supervisor", "kickoff", "notifier")


@asynccontextmanager
async def postgres_down(postgres_url, database_url):
    """Cuts every connection to this database, and refuses new ones."""
    name = urlsplit(database_url).path.removeprefix("/")
    admin = await asyncpg.connect(postgres_url)
    await admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    await admin.execute(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1", name
    )
    try:
        yield
    finally:
        await admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        await admin.close()


async def readiness(stack, name, expected):
    async def as_expected():
        return await stack.is_ready(name) is expected

    await until(as_expected, 90)


@both_buses
async def test_with_postgres_down_the_answer_is_503_and_no_try_is_spent(
    make_stack, provider, postgres_url, database_url
):
    stack = await make_stack(retry_max_tries=1, redrive_seconds=2)
    down = asyncio.Event()

    async def answer_in_the_outage(provider, job):
        await down.wait()
        return await hold(provider, job)

    provider.script.append(answer_in_the_outage)
    id = await stack.request()
    [job] = await until(lambda: provider.submits)

    async with postgres_down(postgres_url, database_url):
        down.set()
        assert await provider.deliver(job.webhook()) == 503
        for response in [
            await stack.call("GET", f"/v1/transcriptions/{id}"),
            await stack.call("POST", "/v1/recordings", data=silent_wav()),
        ]:
            assert (response.status, "Retry-After" in response.headers) == (503, True)
        for name in stack.services:
            await readiness(stack, name, False)

    await stack.job()
    assert await provider.deliver(job.webhook()) == 200
    await stack.reaches(id, "completed")
    await stack.reaches(await stack.request(), "completed")
    assert await stack.column("SELECT tries FROM attempts") == [0, 0]
    assert await stack.value("SELECT count(*) FROM dead_letters") == 0


@pytest.mark.timeout(300)
async def test_with_kafka_down_and_erased_work_is_accepted_and_ends(
    make_stack, provider, kafka_jars
):
    with stack_folder() as folder, Kafka(folder, jars=kafka_jars) as kafka:
        stack = await make_stack(
            bus="kafka", kafka_bootstrap_servers=kafka.servers, redrive_seconds=2
        )
        provider.script.append(hold)
        answered, job = await stack.request(), await stack.job()
        await stack.stop("kickoff")
        lost_with_the_broker = await stack.request()
        await until(lambda: stack.value("SELECT count(*) = 2 FROM attempts"))
        await until(lambda: stack.value("SELECT count(*) = 0 FROM outbox"))

        await asyncio.to_thread(kafka.erase)
        await stack.start("kickoff")
        accepted_meanwhile = await stack.request()
        assert await provider.deliver(job.webhook()) == 200
        await asyncio.gather(*(readiness(stack, name, False) for name in ON_THE_BUS))
        assert await stack.is_ready("api") and await stack.is_ready("ingest")

        await asyncio.to_thread(kafka.start)
        for id in (answered, lost_with_the_broker, accepted_meanwhile):
            await stack.reaches(id, "completed", seconds=120)
        assert len(provider.submits) == 3
        await asyncio.gather(*(readiness(stack, name, True) for name in ON_THE_BUS))
        await asyncio.gather(*map(stack.stop, ON_THE_BUS))


@on_kafka
async def test_a_switch_of_bus_mid_work_loses_nothing(make_stack, provider):
    stack = await make_stack(redrive_seconds=1, retry_max_tries=1000)

    async def switch_to(bus):
        await asyncio.gather(*(stack.stop(name) for name in ON_THE_BUS if name in stack.services))
        for name in ON_THE_BUS:
            await stack.start(name, bus=bus)

    await stack.stop("supervisor")
    left_in_kafka = [await stack.request() for _ in range(3)]
    await until(lambda: stack.value("SELECT count(*) = 0 FROM outbox"))
    await switch_to("postgres")
    for id in left_in_kafka:
        await stack.reaches(id, "completed")

    provider.default = refuse(503)
    left_in_the_outbox = [await stack.request() for _ in range(3)]
    await until(lambda: len(provider.submits) >= 6)
    await switch_to("kafka")
    provider.default = transcribe

    for id in left_in_the_outbox:
        await stack.reaches(id, "completed")
    assert len(provider.accepted) == 6


async def test_the_sweep_adds_no_message_while_one_waits_and_keeps_the_tries(make_stack, provider):
    stack = await make_stack(redrive_seconds=0.1, retry_initial_seconds=60, retry_max_seconds=60)
    provider.default = refuse(503)
    submissions = "SELECT headers ->> 'earmark-tries' FROM outbox WHERE topic = 'kickoff-jobs'"
    await stack.request()
    await until(lambda: stack.value("SELECT tries FROM attempts"))
    later = await stack.value("SELECT now() + interval '0.6 s'")

    await until(lambda: stack.value("SELECT due_at > $1 FROM transcriptions", later))
    assert await stack.column(submissions) == ["1"]

    await stack.value("DELETE FROM outbox")
    await stack.value("UPDATE providers SET paused_until = NULL")
    await stack.value("UPDATE attempts SET not_before = NULL")
    await until(lambda: stack.value("SELECT tries = 2 FROM attempts"))
