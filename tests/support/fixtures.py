"""Fixtures that run the services."""

import asyncio
import uuid
from contextlib import AsyncExitStack

import aiohttp
import pytest
import uvloop

from earmark_contracts.topics import ALL_TOPICS
from earmark_core.bus.kafka_client import admin_client, ensure_topics
from earmark_core.postgres.database import open_database
from earmark_core.settings import Settings
from tests.support.endpoint import Endpoint
from tests.support.fake_elevenlabs import FakeElevenLabs
from tests.support.stack import QUICK, SERVICES, Stack
from tests.support.stores import run_blocking
from tests.support.waiting import until


def pytest_asyncio_loop_factories(item):
    """The services run on the loop that they have in production."""
    if "make_stack" in item.fixturenames:
        return {"uvloop": uvloop.new_event_loop}
    return {"asyncio": asyncio.new_event_loop}


@pytest.fixture
def bus():
    """Override it with `both_buses` where the bus matters."""
    return "postgres"


both_buses = pytest.mark.parametrize("bus", ["postgres", "kafka"])
on_kafka = pytest.mark.parametrize("bus", ["kafka"])


@pytest.fixture(scope="session")
def kafka_settings(kafka_servers):
    """Topics that one process's tests use in turn, as making a set takes a second.

    Whatever an earlier test left on them names rows that a later one's database does not have.
    """
    chosen = {
        "kafka_bootstrap_servers": kafka_servers,
        "kafka_topic_prefix": f"test-{uuid.uuid4().hex[:8]}.",
    }
    settings = Settings(**QUICK, **chosen)

    async def delete_topics():
        async with admin_client(settings) as admin:
            await admin.delete_topics([settings.kafka_topic_prefix + name for name in ALL_TOPICS])

    run_blocking(ensure_topics(settings))
    yield chosen
    run_blocking(delete_topics())


@pytest.fixture
def bus_settings(request, bus):
    return {"bus": bus} | (request.getfixturevalue("kafka_settings") if bus == "kafka" else {})


@pytest.fixture
async def provider():
    async with FakeElevenLabs().running() as provider:
        yield provider


@pytest.fixture
async def endpoint():
    async with Endpoint().running() as endpoint:
        yield endpoint


@pytest.fixture
async def make_stack(database_url, bus_settings, provider, tmp_path):
    """`await make_stack(services=[…], some_setting=…)` starts the services, and they are ready."""
    async with AsyncExitStack() as exits:

        async def make(services=SERVICES, **overrides):
            given = {"database_url": database_url, "data_dir": tmp_path / "data"}
            settings = Settings(**QUICK | given | bus_settings | provider.settings | overrides)
            database = await exits.enter_async_context(open_database(settings))
            http = await exits.enter_async_context(aiohttp.ClientSession())
            stack = Stack(settings, database, provider, http)

            @exits.push_async_callback
            async def stop_all():
                stopped = await asyncio.gather(
                    *map(stack.stop, list(stack.services)), return_exceptions=True
                )
                assert not any(stopped), stopped

            for name in services:
                await stack.start(name)
            for name in services:
                await until(lambda name=name: stack.is_ready(name), 60)
            return stack

        yield make


@pytest.fixture
async def stack(make_stack):
    return await make_stack()
