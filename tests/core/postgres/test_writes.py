"""Writes that share a round trip, and the signals that share one with their commit."""

import asyncio

import asyncpg
import pytest

from earmark_core.postgres.database import open_database
from earmark_core.postgres.signals import Channel, listen
from earmark_core.postgres.writes import Writes
from earmark_core.runtime.cancellation import cancel
from earmark_core.settings import Settings

TABLES = """
CREATE TABLE parents (id int PRIMARY KEY, name text);
CREATE TABLE children (parent int REFERENCES parents, age int);
"""
PARENTS = "-- A comment.\nINSERT INTO parents SELECT * FROM unnest($1::int[], $2::text[]);"
CHILDREN = "INSERT INTO children SELECT id, $2 FROM unnest($1::int[]) AS id;"


@pytest.fixture
async def database(database_url):
    async with open_database(Settings(database_url=database_url)) as database:
        async with database.session() as session:
            await session.execute(TABLES)
        yield database


@pytest.fixture
async def heard(database):
    signals = asyncio.Queue()
    listening = asyncio.create_task(listen(database.url, {Channel.ENDED: signals.put_nowait}))
    assert await signals.get() is None
    yield signals
    await cancel(listening)


async def test_each_part_gets_its_own_arguments(database):
    writes = Writes()
    writes.add(CHILDREN, [(1,), (2,)], 7)
    writes.add(CHILDREN, [], 8)
    writes.add(PARENTS, [(1, "$1"), (2, "it's")])

    async with database.session() as session:
        await writes.run(session)
        await writes.run(session)

    rows = await database.fetch("SELECT name, age FROM parents JOIN children ON parent = id")
    assert sorted(map(tuple, rows)) == [("$1", 7), ("it's", 7)]


async def test_no_part_is_written_if_one_fails(database):
    writes = Writes()
    writes.add(PARENTS, [(1, "one")])
    writes.add(CHILDREN, [(2,)], 7)

    with pytest.raises(asyncpg.ForeignKeyViolationError):
        async with database.session() as session:
            await writes.run(session)

    assert await database.fetch("SELECT FROM parents") == []


async def test_a_signal_follows_a_commit_with_its_items_unchanged(database, heard):
    items = ["it's", "\\", "\\';NOTIFY", "é"]

    with pytest.raises(ZeroDivisionError):
        async with database.transaction() as session:
            session.signal(Channel.ENDED, ["rolled-back"])
            raise ZeroDivisionError
    async with database.transaction() as session:
        session.signal(Channel.ENDED, items)

    assert await heard.get() == items
