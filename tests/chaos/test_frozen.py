"""One replica of each service is frozen with its locks in hand. All waits are the defaults."""

import os
import signal
from contextlib import ExitStack

import asyncpg
import pytest
from pydantic import SecretStr

from earmark.stack.services import ServiceProcess
from earmark_core.settings import Settings
from tests.support.fixtures import both_buses
from tests.support.waiting import until

WORKERS = ["relay", "supervisor", "kickoff", "notifier"]
WAITING = """
SELECT count(*) >= $1 FROM pg_locks
WHERE locktype = 'advisory' AND NOT granted
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
DEFAULTS = {
    name: Settings.model_fields[name].default
    for name in ("retry_initial_seconds", "retry_max_seconds", "database_pool_size")
}


def environment_of(settings):
    def text(value):
        if isinstance(value, list):
            return ",".join(map(text, value))
        return value.get_secret_value() if isinstance(value, SecretStr) else str(value)

    def variable(name):
        return (name if name.startswith("elevenlabs") else f"earmark_{name}").upper()

    given = {variable(name): text(getattr(settings, name)) for name in settings.model_fields_set}
    return os.environ | given


@pytest.mark.long
@pytest.mark.timeout(300)
@both_buses
async def test_work_goes_on_beside_frozen_replicas_which_do_no_harm_when_they_thaw(
    make_stack, provider, endpoint, database_url, tmp_path, bus
):
    stack = await make_stack(["api", "ingest"], allowed_networks=["127.0.0.1/32"], **DEFAULTS)
    wish = {"url": endpoint.url, "events": ["transcription.completed"]}
    await stack.json("POST", "/v1/webhook-subscriptions", json=wish)
    locks = ["admission", "placing", "dispatching", *["relay"] * (bus == "kafka")]
    frozen = [ServiceProcess(name, tmp_path, environment_of(stack.settings)) for name in WORKERS]
    with ExitStack() as exits:
        for process in frozen:
            exits.callback(process.kill)
            process.launch()
        await stack.reaches(await stack.request(), "completed", seconds=120)
        await endpoint.webhook()

        # Each is frozen while it waits for its lock, which Postgres then hands to it.
        gate = await asyncpg.connect(database_url)
        for lock in locks:
            await gate.execute("SELECT pg_advisory_lock(hashtext($1))", f"earmark.{lock}")
        await until(lambda: stack.value(WAITING, len(locks)), 90)
        for process in frozen:
            os.kill(process.pid, signal.SIGSTOP)
        await gate.close()
        for name in WORKERS:
            await stack.start(name)

        await stack.reaches(await stack.request(), "completed", seconds=50)
        await endpoint.webhook(2)

        for process in frozen:
            os.kill(process.pid, signal.SIGCONT)
        for name in WORKERS:
            await stack.stop(name)
        await stack.reaches(await stack.request(), "completed", seconds=60)
        await endpoint.webhook(3)

        assert all(process.pid for process in frozen)
    assert len(provider.accepted) == 3
