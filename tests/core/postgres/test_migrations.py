import asyncio

import pytest

from earmark_core.errors import EarmarkError
from earmark_core.postgres.database import open_database
from earmark_core.postgres.migrations import migrate, migration_files
from earmark_core.settings import Settings


async def test_racing_migrations_apply_each_file_once(empty_database_url):
    runs = await asyncio.gather(*(migrate(empty_database_url) for _ in range(4)))

    assert sorted(runs) == [[], [], [], [file.stem for file in migration_files()]]


async def test_a_service_refuses_an_old_schema_and_names_the_cure(empty_database_url):
    with pytest.raises(EarmarkError, match="earmark migrate"):
        async with open_database(Settings(database_url=empty_database_url)):
            pass


async def test_a_bad_address_is_named_without_its_password():
    with pytest.raises(EarmarkError, match="EARMARK_DATABASE_URL") as raised:
        await migrate("mysql://user:hunter2@127.0.0.1/earmark")
    assert "hunter2" not in str(raised.value)
