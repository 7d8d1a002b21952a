"""Who gets a slot, and how often a recording is paid for."""

import asyncio

from tests.support.fake_elevenlabs import hold, refuse
from tests.support.fixtures import both_buses
from tests.support.stack import MANY_CONNECTIONS
from tests.support.waiting import until

HOLDING = "SELECT user_id FROM transcriptions WHERE pool IS NOT NULL AND NOT waiting ORDER BY 1"


async def waiting(stack, count):
    query = "SELECT count(*) = $1 FROM transcriptions WHERE waiting"
    await until(lambda: stack.value(query, count))


@both_buses
async def test_fifty_simultaneous_requests_make_one_provider_job(make_stack, provider):
    stack = await make_stack(**MANY_CONNECTIONS)
    recording = await stack.upload()
    body = {"recording_id": recording["id"]}

    responses = await asyncio.gather(
        *(stack.call("POST", "/v1/transcriptions", json=body) for _ in range(50))
    )

    assert sorted(response.status for response in responses) == [200] * 49 + [201]
    [id] = {(await response.json())["id"] for response in responses}
    await stack.reaches(id, "completed")
    assert len(provider.submits) == 1


@both_buses
async def test_work_is_admitted_by_priority_and_then_age(make_stack, provider):
    stack = await make_stack(provider_concurrency=1)
    provider.script.append(hold)
    await stack.request()
    blocker = await stack.job()
    low, old, high, young = [
        await stack.request(priority=priority, token=stack.token(user))
        for priority, user in [(0, "a"), (50, "b"), (100, "a"), (50, "a")]
    ]
    await waiting(stack, 4)

    await provider.deliver(blocker.webhook())

    await stack.reaches(low, "completed", stack.token("a"))
    order = await stack.column("SELECT transcription_id::text FROM attempts ORDER BY submitted_at")
    assert order[1:] == [high, old, young, low]


async def test_a_job_that_need_not_wait_uses_up_its_owners_turn(make_stack, provider):
    stack = await make_stack(provider_concurrency=1)
    provider.script.append(hold)
    served, other = stack.token("served"), stack.token("other")
    await stack.request(token=served)
    blocker = await stack.job()
    again, first = await stack.request(token=served), await stack.request(token=other)
    await waiting(stack, 2)

    await provider.deliver(blocker.webhook())

    await stack.reaches(again, "completed", served)
    order = await stack.column("SELECT transcription_id::text FROM attempts ORDER BY submitted_at")
    assert order[1:] == [first, again]


async def test_a_batch_that_does_not_all_fit_keeps_to_the_limits(make_stack, provider):
    stack = await make_stack(provider_concurrency=4, max_active_per_user=2)
    provider.default = hold
    await stack.stop("supervisor")
    for user in "aaab":
        await stack.request(token=stack.token(user))

    await stack.start("supervisor")

    await stack.job(3)
    await waiting(stack, 1)
    assert await stack.column(HOLDING) == ["a", "a", "b"]


async def test_a_bulk_import_starves_nobody(make_stack, provider):
    stack = await make_stack(provider_concurrency=3, max_active_per_user=2)
    provider.default = hold
    for _ in range(6):
        await stack.request(priority=100, token=stack.token("bulk"))
    await waiting(stack, 4)

    await stack.request(priority=0, token=stack.token("single"))

    await stack.job(3)
    assert await stack.column(HOLDING) == ["bulk", "bulk", "single"]


@both_buses
async def test_several_supervisors_keep_to_the_limits(make_stack, provider):
    stack = await make_stack(provider_concurrency=3, max_active_per_user=2, **MANY_CONNECTIONS)
    await stack.start("supervisor", "-2")
    await stack.start("kickoff", "-2")
    seen = []

    async def watch(provider, job):
        seen.append(await stack.column(HOLDING))
        provider.later(provider.deliver(job.webhook()))
        return await hold(provider, job)

    provider.default = watch
    await asyncio.gather(*(stack.request(token=stack.token(f"user-{n % 3}")) for n in range(30)))

    done = "SELECT count(*) = 30 FROM transcriptions WHERE status = 'completed'"
    await until(lambda: stack.value(done), 90)
    assert len(provider.submits) == 30
    assert max(map(len, seen)) <= 3
    assert max(users.count(user) for users in seen for user in users) <= 2


@both_buses
async def test_cancel_frees_the_slot_and_a_later_result_changes_nothing(make_stack, provider):
    stack = await make_stack(provider_concurrency=1)
    provider.script.append(hold)
    running, job = await stack.request(), await stack.job()
    other = stack.token("user-2")
    queued, last = await stack.request(), await stack.request(token=other)
    await waiting(stack, 2)

    for id in (queued, running):
        await stack.json("POST", f"/v1/transcriptions/{id}/cancel")
    await stack.reaches(last, "completed", other)
    await provider.deliver(job.webhook())

    assert await stack.verdicts(2) == ["verified", "unused"]
    assert (await stack.transcription(running))["status"] == "cancelled"
    assert len(provider.submits) == 2


async def test_cancel_stops_the_retries(stack, provider):
    provider.script.append(refuse(429, "system_busy", headers={"Retry-After": "600"}))
    id = await stack.request()
    await until(lambda: stack.value("SELECT paused_until FROM providers"))

    await stack.json("POST", f"/v1/transcriptions/{id}/cancel")

    await stack.end_the_waits()
    await stack.reaches(await stack.request(), "completed")
    await until(lambda: stack.value("SELECT count(*) = 0 FROM outbox WHERE topic = 'kickoff-jobs'"))
    assert len(provider.accepted) == 1
