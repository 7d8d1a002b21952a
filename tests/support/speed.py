"""What keeps the whole suite within minutes on two cores."""

import gc
import os
from types import SimpleNamespace

import asyncpg
import pytest

# They start whole stacks. Left to the end, one would run alone while the other cores idle.
SLOWEST_FILES = [
    "test_stack_lifecycle.py",
    "test_running_stack.py",
    "test_full_run.py",
    "test_containers.py",
    "test_outages.py",
    "test_webhooks.py",
]
# Postgres's own types have lower ids than this, and the same ones in every database.
FIRST_USER_OID = 16384


def pytest_configure():
    gc.set_threshold(20_000)
    # Each process that loads numpy would start a thread a core, which spins while it waits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(SLOWEST_FILES)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _types_are_looked_up_once():
    """asyncpg asks on each new connection what `uuid[]` is: a third of Postgres's work here."""
    look_up, known = asyncpg.Connection._introspect_types, {}

    async def remembering(connection, oids, timeout):
        if types := known.get(frozenset(oids)):
            # A name tells asyncpg that its unnamed statement is still there.
            return types, SimpleNamespace(name="remembered")
        types, statement = await look_up(connection, oids, timeout)
        if max(oids) < FIRST_USER_OID:
            known[frozenset(oids)] = types
        return types, statement

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(asyncpg.Connection, "_introspect_types", remembering)
        yield
