"""Slow and half-broken providers, judged by what the provider would charge for."""

import asyncio

from aiohttp import web

from tests.support.fake_elevenlabs import hold, refuse, take_and
from tests.support.fixtures import both_buses
from tests.support.waiting import until


async def test_a_job_that_was_taken_with_a_500_is_not_sent_again(stack, provider):
    provider.script.append(take_and(refuse(500)))
    id = await stack.request()
    await stack.attempts_become(id, "unknown")
    assert (await stack.transcription(id))["unconfirmed_attempts"] == 1

    await provider.deliver(provider.accepted[0].webhook())

    assert (await stack.reaches(id, "completed"))["unconfirmed_attempts"] == 0
    assert len(provider.submits) == 1


async def test_a_500_with_no_webhook_is_sent_again_after_its_short_wait(make_stack, provider):
    stack = await make_stack(server_error_wait_seconds=0.3)
    provider.script.append(refuse(500))

    completed = await stack.reaches(await stack.request(), "completed")

    assert (completed["attempts"], completed["unconfirmed_attempts"]) == (2, 1)
    waited = "SELECT failed_at - unknown_at >= interval '0.4 s' FROM attempts WHERE number = 1"
    assert await stack.value(waited)


async def test_a_job_whose_outcomes_were_all_lost_is_replayed_from_the_dlq(make_stack, provider):
    stack = await make_stack(server_error_wait_seconds=0.1)
    provider.script.extend([refuse(500, "internal")] * 2)
    id = await stack.request()
    assert (await stack.reaches(id, "failed"))["error"]["code"] == "internal"

    await replay(stack, id)

    assert (await stack.reaches(id, "completed"))["attempts"] == 3


async def test_polls_that_fail_are_not_taken_for_silence(make_stack, provider):
    stack = await make_stack(result_timeout_seconds=0.2, poll_seconds=0.05)
    provider.default = hold
    provider.poll_script.extend([refuse(429, "system_busy"), refuse(500), refuse(503), html])
    provider.poll_script.append(refuse(429, "system_busy"))
    id, job = await stack.request(), await stack.job()
    job.can_be_fetched = True

    await stack.reaches(id, "completed")

    assert (len(provider.polls), len(provider.accepted)) == (6, 1)


async def test_after_a_day_out_of_reach_it_is_a_dead_letter_whose_replay_polls(
    make_stack, provider
):
    stack = await make_stack(poll_seconds=0.1)
    provider.default, provider.poll_default = hold, refuse(503)
    id, job = await stack.request(), await stack.job()
    a_day_ago = "UPDATE attempts SET unreachable_since = now() - interval '1 day'"

    async def has_failed():
        await stack.value(a_day_ago)
        return (await stack.transcription(id))["error"]

    assert (await until(has_failed))["code"] == "provider_unreachable"
    provider.poll_default, job.can_be_fetched = None, True
    await replay(stack, id)

    await stack.reaches(id, "completed")
    assert len(provider.submits) == 1


async def test_time_in_the_engines_queue_is_no_timeout(make_stack, provider):
    stack = await make_stack(**provider.as_the_engine, result_timeout_seconds=0.1, poll_seconds=0.1)
    provider.default, provider.poll_default = hold, refuse(404, "transcript_not_ready")
    id, job = await stack.request(), await stack.job()
    await until(lambda: len(provider.polls) >= 5)

    await provider.deliver(job.webhook())

    await stack.reaches(id, "completed")
    assert len(provider.submits) == 1


@both_buses
async def test_a_stopping_kickoff_finishes_its_call_while_another_takes_new_work(
    make_stack, provider
):
    stack = await make_stack(elevenlabs_webhook_secret=[], drain_seconds=600)
    answer = asyncio.Event()

    async def slowly(provider, job):
        provider.accepted.append(job)
        await answer.wait()
        return web.json_response(job.result)

    provider.script.append(slowly)
    slow = await stack.request()
    await until(lambda: provider.accepted)
    stopped = asyncio.create_task(stack.stop("kickoff"))
    await stack.start("kickoff", "-2")

    await stack.reaches(await stack.request(), "completed")
    is_renewed = "SELECT lease_until > submitted_at + interval '16 s' FROM attempts ORDER BY id"
    await until(lambda: stack.value(is_renewed))
    answer.set()
    await stopped

    await stack.reaches(slow, "completed")
    assert len(provider.accepted) == 2


async def test_a_call_that_outlasts_the_drain_is_an_unknown_outcome(make_stack, provider):
    stack = await make_stack(drain_seconds=0.1)
    provider.default = take_and(lambda *_: asyncio.Event().wait())
    id = await stack.request()
    await until(lambda: provider.accepted)

    await stack.stop("kickoff")

    assert await stack.attempt_states(id) == ["unknown"]


async def test_a_late_result_completes_the_newer_job_and_saves_its_bill(make_stack, provider):
    stack = await make_stack(provider_concurrency=1)
    provider.script.append(hold)
    recording = await stack.upload()
    old, job = await stack.request(recording, language="en"), await stack.job()
    await stack.json("POST", f"/v1/transcriptions/{old}/cancel")
    new = await stack.request(recording, language="en")

    await provider.deliver(job.webhook())

    assert (await stack.reaches(new, "completed"))["attempts"] == 0
    assert await stack.text(new) == job.transcript["text"]
    assert (await stack.transcription(old))["status"] == "cancelled"
    assert len(provider.submits) == 1


async def test_a_result_that_came_after_a_cancel_serves_one_later_request_for_the_same(
    stack, provider
):
    provider.script.extend([hold, refuse(400, "invalid_audio")])
    recording = await stack.upload()
    old, job = await stack.request(recording, language="en"), await stack.job()
    await stack.json("POST", f"/v1/transcriptions/{old}/cancel")
    await provider.deliver(job.webhook())
    assert await stack.verdicts(1) == ["unused"]
    await stack.reaches(await stack.request(recording, language="de"), "failed")
    await stack.stop("supervisor")
    await stack.start("supervisor", elevenlabs_webhook_secret=["the-next-secret"])

    new = await stack.request(recording, language="en")

    assert (await stack.reaches(new, "completed"))["attempts"] == 0
    assert await stack.text(new) == job.transcript["text"]
    assert (await stack.verdicts(1), len(provider.accepted)) == (["verified"], 1)

    await stack.request(recording, language="en", replace=True)
    await stack.job(2)


async def test_a_late_result_completes_no_job_with_other_options(make_stack, provider):
    stack = await make_stack(provider_concurrency=1)
    provider.script.append(hold)
    recording = await stack.upload()
    old, job = await stack.request(recording), await stack.job()
    await stack.json("POST", f"/v1/transcriptions/{old}/cancel")
    new = await stack.request(recording, diarize=True)

    await provider.deliver(job.webhook())

    assert (await stack.reaches(new, "completed"))["attempts"] == 1
    assert await stack.verdicts(2) == ["unused", "verified"]


async def test_a_result_of_a_job_that_was_said_to_be_refused_is_kept(make_stack, provider):
    stack = await make_stack(retry_initial_seconds=60, retry_max_seconds=60)
    provider.script.append(take_and(refuse(503)))
    id = await stack.request()
    await until(lambda: stack.value("SELECT tries FROM attempts"))

    await provider.deliver(provider.accepted[0].webhook())

    await stack.reaches(id, "completed")


async def html(provider, job):
    return web.Response(text="<p>Welcome to our proxy</p>", content_type="text/html")


async def replay(stack, id):
    chosen, operator = {"transcription_id": id}, stack.token(role="operator")
    await stack.json("POST", "/v1/admin/dead-letters/replay", json=chosen, token=operator)
