"""Trouble at a provider is named while it lasts."""

import asyncio

from tests.operations.harness import fail_for_credit
from tests.support.fake_elevenlabs import hold, refuse, take_and, transcribe
from tests.support.waiting import until


async def test_no_credit_is_reported_until_the_replay_succeeds(watch):
    watch = await watch()
    id = await fail_for_credit(watch.stack)
    await watch.age("providers", "error_at", "down_until")

    message = await watch.sees("provider_down", stops_work=True, affects="all users")

    assert "elevenlabs is out of credit" in message
    [letters] = await watch.concerns("dead_letters")
    assert letters["affects"] == "user user-1 in org org-1"
    await watch.earmark.text("dlq", "replay", "--all")
    await watch.stack.reaches(id, "completed")
    await watch.sees_all_well()


async def test_an_outage_is_forgotten_once_nothing_has_failed_for_a_while(watch, provider):
    watch = await watch(max_tries=1000)
    stack, provider.default = watch.stack, refuse(503)
    ids = [await stack.request() for _ in range(3)]
    assert "elevenlabs is down" in await watch.sees("provider_down", stops_work=True)

    for id in ids:
        await stack.json("POST", f"/v1/transcriptions/{id}/cancel")
    await stack.stop("kickoff")
    await watch.age("providers", "error_at", "down_until", "paused_until")

    await watch.sees_all_well()
    assert (await watch.scrape())["earmark_provider_down", "elevenlabs"] == 0


async def test_a_long_pause(watch, provider):
    watch = await watch()
    provider.script.append(refuse(429, "system_busy", headers={"Retry-After": "300"}))
    id = await watch.stack.request()

    await watch.sees("provider_paused", stops_work=True)

    assert (await watch.wait_of(id, "provider_paused"))["until"]
    await watch.stack.end_the_waits()
    await watch.stack.reaches(id, "completed")
    await watch.sees_all_well()


async def test_one_job_that_is_refused_again_and_again(watch, provider):
    watch = await watch(retry_initial_seconds=600, retry_max_seconds=600)
    stack, provider.default = watch.stack, refuse(503)
    id = await stack.request()
    assert (await watch.wait_of(id, "retry"))["until"]
    await stack.value("UPDATE attempts SET tries = 2")
    await watch.age("attempts", "created_at")

    await watch.sees("submits_failing", stops_work=True)

    await stack.json("POST", f"/v1/transcriptions/{id}/cancel")
    await watch.sees_all_well()


async def test_a_wrong_address_is_not_blamed_on_the_account(watch, provider):
    watch = await watch()
    provider.script.append(refuse(404))
    await watch.stack.reaches(await watch.stack.request(), "failed")

    message = await watch.sees("provider_down", stops_work=True, affects="all users")

    assert "rejects Earmark's requests" in message


def hang(until_set):
    async def step(provider, job):
        await until_set.wait()
        return await transcribe(provider, job)

    return step


async def test_a_submit_that_hangs(watch, provider):
    watch = await watch()
    provider.default = hang(answering := asyncio.Event())
    id = await watch.stack.request()
    await until(lambda: watch.stack.value("SELECT last_byte_at FROM attempts"))
    assert (await watch.wait_of(id, "submit"))["until"]
    assert await watch.concerns() == []
    await watch.age("attempts", "last_byte_at", minutes=2)

    await watch.sees("submits_unanswered", stops_work=True)

    answering.set()
    await watch.sees_all_well()


async def test_a_result_in_the_answer_may_take_minutes(watch, provider):
    watch = await watch(elevenlabs_webhook_secret=[])
    provider.default = hang(answering := asyncio.Event())
    id = await watch.stack.request()
    await watch.age("attempts", "last_byte_at", minutes=10)
    assert (await watch.wait_of(id, "result"))["until"]
    assert await watch.concerns() == []
    await watch.age("attempts", "last_byte_at", minutes=10)

    await watch.sees("results_late", stops_work=False)

    answering.set()
    await watch.sees_all_well()


async def test_a_job_that_was_accepted_and_gives_no_result(watch, provider):
    watch = await watch()
    provider.default = hold
    id, job = await watch.stack.request(), await watch.stack.job()
    await watch.wait_of(id, "result")
    await watch.age("attempts", "accepted_at", "last_byte_at")

    await watch.sees("results_late", stops_work=False)

    await provider.deliver(job.webhook())
    await watch.sees_all_well()


async def test_a_job_waits_for_its_paced_replay(watch):
    watch = await watch()
    ids = [await fail_for_credit(watch.stack) for _ in range(2)]

    await watch.earmark.text("dlq", "replay", "--all", "--rate", "0.01")

    await watch.stack.reaches(ids[0], "completed")
    assert (await watch.wait_of(ids[1], "replay"))["until"]
    await watch.sees_all_well()


async def test_an_unknown_outcome(watch, provider):
    watch = await watch(server_error_wait_seconds=3600)
    provider.script.append(take_and(refuse(500)))
    id = await watch.stack.request()
    assert (await watch.wait_of(id, "unknown_outcome"))["until"]
    assert await watch.concerns() == []
    await watch.age("attempts", "unknown_at", minutes=2)

    await watch.sees("unknown_outcomes", stops_work=True)

    assert f"earmark retry {id}" in (await watch.concerns())[0]["cure"]
    await watch.stack.json("POST", f"/v1/transcriptions/{id}/retry")
    await watch.sees_all_well()


async def test_polls_that_fail(watch, provider):
    watch = await watch(poll_seconds=0.1)
    provider.default, provider.poll_default = hold, refuse(503)
    id, job = await watch.stack.request(), await watch.stack.job()
    await watch.age("attempts", "unreachable_since")

    await watch.sees("polls_failing", stops_work=True)

    assert (await watch.wait_of(id, "poll"))["until"]
    await provider.deliver(job.webhook())
    await watch.sees_all_well()


async def test_results_that_come_only_by_polling(watch, provider):
    async def lose_the_webhook(provider, job):
        job.can_be_fetched = True
        return await hold(provider, job)

    watch = await watch(poll_seconds=0.1)
    stack, provider.default = watch.stack, lose_the_webhook
    for _ in range(3):
        assert await watch.concerns() == []
        await stack.reaches(await stack.request(), "completed")

    await watch.sees("webhooks_missing", stops_work=False)

    provider.default = transcribe
    await stack.request()
    await watch.sees_all_well()


async def test_rejected_signatures(watch, provider):
    watch = await watch()
    provider.default = hold
    id, job = await watch.stack.request(), await watch.stack.job()
    assert (await watch.wait_of(id, "result"))["until"]
    await provider.deliver(job.webhook(), secret="another-secret")
    await until(lambda: watch.stack.value("SELECT verdict FROM receipts"))

    await watch.sees("rejected_receipts", stops_work=False)

    await provider.deliver(job.webhook())
    await watch.sees_all_well()
