"""One job's trouble at a provider keeps no other job waiting."""

import asyncio

import asyncpg
import pytest

from earmark_core.storage.folder import Folder
from tests.support.fake_elevenlabs import FakeElevenLabs, hold, refuse, transcribe
from tests.support.stack import MANY_CONNECTIONS, silent_wav
from tests.support.waiting import until

UNWELL = "SELECT down_until IS NOT NULL FROM providers WHERE name = 'elevenlabs'"


@pytest.fixture
async def engine(provider):
    async with FakeElevenLabs().running() as engine:
        yield engine


async def with_a_fallback(make_stack, engine, **settings):
    order = {"providers": ["elevenlabs", "local"]}
    stack = await make_stack(**engine.as_the_engine | order, **settings)
    engine.webhook_url = stack.provider.webhook_url
    return stack


async def test_a_burst_of_504s_leaves_every_slot_free(make_stack, provider):
    stack = await make_stack(provider_concurrency=4, max_active_per_user=4)
    provider.script.extend([refuse(504)] * 4)
    for id in [await stack.request() for _ in range(4)]:
        await stack.attempts_become(id, "unknown")
    assert await stack.value(UNWELL)
    other = stack.token(org="org-2")

    await stack.reaches(await stack.request(token=other), "completed", other)

    assert not await stack.value(UNWELL)


async def test_one_file_that_always_fails_pauses_nobody_else(make_stack, provider):
    stack = await make_stack(retry_max_tries=5)
    provider.default = refuse(503)

    await stack.reaches(await stack.request(), "failed")

    assert await stack.value("SELECT coalesce(down_until, paused_until) FROM providers") is None


async def test_a_file_that_waits_for_its_next_try_gives_up_its_slot(make_stack, provider):
    stack = await make_stack(provider_concurrency=1, retry_initial_seconds=60, retry_max_seconds=60)
    provider.script.append(refuse(503))
    refused = await stack.request()
    await until(lambda: provider.submits)

    await stack.reaches(await stack.request(), "completed")

    await stack.end_the_waits()
    assert (await stack.reaches(refused, "completed"))["attempts"] == 1


async def test_one_job_at_a_time_finds_out_whether_a_provider_is_well_again(stack, provider):
    answer = asyncio.Event()

    async def slowly(provider, job):
        await answer.wait()
        return await transcribe(provider, job)

    provider.default = slowly
    await until(lambda: stack.value("UPDATE providers SET down_until = now() RETURNING true"))
    ids = [await stack.request() for _ in range(4)]
    held_back = (
        "SELECT count(*) = 3 FROM attempts WHERE state = 'prepared' AND not_before IS NOT NULL"
    )
    await until(lambda: provider.submits and stack.value(held_back))
    assert len(provider.submits) == 1

    answer.set()

    for id in ids:
        await stack.reaches(id, "completed")


async def test_waiting_jobs_leave_a_provider_whose_slots_all_hang(make_stack, provider, engine):
    stack = await with_a_fallback(
        make_stack, engine, provider_concurrency=3, max_active_per_user=3, poll_seconds=0.2
    )
    provider.default = hold
    *_, waiting = [await stack.request() for _ in range(4)]
    await stack.job(3)

    await provider.stop_listening()

    assert (await stack.reaches(waiting, "completed"))["provider"] == "local"


async def test_a_free_provider_takes_over_an_unknown_outcome(make_stack, provider, engine):
    stack = await with_a_fallback(make_stack, engine, server_error_wait_seconds=0.1)
    provider.default = refuse(504)

    assert (await stack.reaches(await stack.request(), "completed"))["provider"] == "local"
    assert len(provider.submits) == 1


async def test_an_upload_that_froze_is_sent_again_and_never_finished(stack, provider, monkeypatch):
    frozen, thaw, stream = asyncio.Event(), asyncio.Event(), Folder.stream

    async def freezing(self, key):
        async for chunk in stream(self, key):
            yield chunk[:1000]
            yield chunk[1000:]
        if not frozen.is_set():
            frozen.set()
            await thaw.wait()

    recording = await stack.upload(silent_wav(1))
    monkeypatch.setattr(Folder, "stream", freezing)
    id = await stack.request(recording)
    await frozen.wait()

    async def is_sent_again():
        await stack.value("UPDATE attempts SET lease_until = now() WHERE tries = 0")
        await stack.value("UPDATE transcriptions SET due_at = now()")
        return provider.submits

    await until(is_sent_again)
    await stack.reaches(id, "completed")
    thaw.set()
    await stack.stop("kickoff")

    assert len(provider.submits) == 1
    assert (await stack.transcription(id))["attempts"] == 1


async def test_an_upload_whose_row_is_locked_holds_up_no_other(
    make_stack, provider, database_url, monkeypatch
):
    stack = await make_stack(**MANY_CONNECTIONS)
    holder, stream = await asyncpg.connect(database_url), Folder.stream

    async def locking(self, key):
        monkeypatch.setattr(Folder, "stream", stream)
        await holder.execute("BEGIN; SELECT FROM transcriptions FOR NO KEY UPDATE")
        async for chunk in stream(self, key):
            yield chunk

    recording, other = await stack.upload(), stack.token(org="org-2")
    monkeypatch.setattr(Folder, "stream", locking)
    try:
        locked = await stack.request(recording)
        await until(lambda: provider.uploads_begun and holder.is_in_transaction())

        await stack.reaches(await stack.request(token=other), "completed", other)
        assert len(provider.submits) == 1
    finally:
        await holder.close()

    assert (await stack.reaches(locked, "completed"))["attempts"] == 1
    assert provider.uploads_begun == 2


async def test_cancelled_jobs_count_against_their_user_until_they_are_over(make_stack, provider):
    stack = await make_stack(provider_concurrency=2, max_active_per_user=2)
    provider.script.extend([hold, hold])
    for number in (1, 2):
        id, job = await stack.request(), await stack.job(number)
        await stack.json("POST", f"/v1/transcriptions/{id}/cancel")
        await stack.attempts_become(id, "abandoned")
    third, other = await stack.request(), stack.token("user-2")

    await stack.reaches(await stack.request(token=other), "completed", other)
    assert (await stack.transcription(third))["status"] == "queued"

    await provider.deliver(job.webhook())
    await stack.reaches(third, "completed")


async def test_a_cancelled_job_is_stopped_at_the_engine(make_stack, provider):
    stack = await make_stack(**provider.as_the_engine)
    provider.script.append(hold)
    id, job = await stack.request(), await stack.job()

    await stack.json("POST", f"/v1/transcriptions/{id}/cancel")

    await stack.reaches(await stack.request(), "completed")
    assert provider.deleted == [job.id]
