import asyncio
from contextlib import suppress

import pytest

from earmark_core.postgres.batching import GroupCommit
from earmark_core.runtime.service import running
from earmark_core.settings import Settings


async def test_a_dead_background_loop_ends_the_service():
    async def loop():
        raise ValueError("it broke")

    async def start(service):
        service.spawn(loop())

    async with running("test", start, Settings()) as service:
        await asyncio.wait_for(service.stopping.wait(), 10)
    assert str(service.failure) == "it broke"


async def test_a_service_stops_although_a_loop_swallows_its_cancellation(monkeypatch):
    monkeypatch.setattr("earmark_core.runtime.cancellation.AGAIN_SECONDS", 0.01)
    ended = []

    async def loop():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        try:
            await asyncio.Event().wait()
        finally:
            ended.append(True)

    async def start(service):
        service.spawn(loop())

    async with asyncio.timeout(10), running("test", start, Settings()):
        pass
    assert ended


async def test_group_commit_writes_together_and_fails_only_the_bad_item():
    batches = []

    async def write(items):
        batches.append(items)
        if "bad" in items:
            raise ValueError("bad")

    commit = GroupCommit(write)
    writer = asyncio.create_task(commit.run())
    await asyncio.gather(commit.add("a"), commit.add("b"))
    good, bad = (asyncio.create_task(commit.add(item)) for item in ("c", "bad"))

    await good
    with pytest.raises(ValueError, match="bad"):
        await bad
    writer.cancel()
    assert batches == [["a", "b"], ["c", "bad"], ["c"], ["bad"]]
