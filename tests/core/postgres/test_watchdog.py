"""A process that stops with a lock in hand loses it, wherever in the protocol it stopped."""

import asyncio
from contextlib import AsyncExitStack

import asyncpg
import pytest

from earmark_core.postgres import watchdog
from earmark_core.postgres.database import open_database
from earmark_core.postgres.outages import DatabaseUnavailable
from earmark_core.settings import Settings
from tests.support.pgbouncer import pgbouncer

LOCKS = {
    "advisory": "SELECT pg_advisory_xact_lock(1)",
    "row": "SELECT FROM feed FOR UPDATE",
}


@pytest.fixture(params=["direct", "pgbouncer"])
def url(request, database_url):
    if request.param == "direct":
        yield database_url
    else:
        with pgbouncer(database_url, "transaction") as pooled:
            yield pooled


@pytest.fixture
async def database(url, monkeypatch):
    monkeypatch.setattr(watchdog, "FROZEN_SECONDS", 0.2)
    monkeypatch.setattr(watchdog, "LOOK_SECONDS", 0.2)
    async with open_database(Settings(database_url=url)) as database:
        watching = asyncio.create_task(watchdog.end_frozen_sessions(database.fetch))
        yield database
        watching.cancel()


async def between_statements(session):
    pass


async def between_parse_and_execute(session):
    await session.connection.prepare("SELECT $1::int")


@pytest.mark.parametrize("lock", LOCKS.values(), ids=LOCKS)
@pytest.mark.parametrize("stop", [between_statements, between_parse_and_execute])
async def test_a_frozen_holder_loses_its_lock_and_sees_an_outage(database, lock, stop):
    async with AsyncExitStack() as transaction:
        frozen = await transaction.enter_async_context(database.transaction())
        await frozen.execute(lock)
        await stop(frozen)

        await asyncio.wait_for(database.fetch(lock), 30)

        with pytest.raises(DatabaseUnavailable):
            await transaction.aclose()


async def test_a_slow_statement_and_an_operators_session_are_left_alone(database, database_url):
    psql = await asyncpg.connect(database_url, server_settings={"application_name": "psql"})
    await psql.execute(f"BEGIN; {LOCKS['row']}")

    await database.fetch(f"{LOCKS['advisory']}, pg_sleep(1)")

    assert await psql.execute("COMMIT") == "COMMIT"
    await psql.close()
