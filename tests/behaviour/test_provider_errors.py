"""Each class of provider error spends the right budget."""

import asyncio

import pytest
from aiohttp import web

from earmark.stack.ports import free_port
from tests.support.fake_elevenlabs import hold, refuse
from tests.support.fixtures import both_buses
from tests.support.waiting import until


@both_buses
async def test_429_spends_no_tries_however_long_it_lasts(make_stack, provider):
    stack = await make_stack(retry_max_tries=2)
    provider.script.extend([refuse(429, "concurrent_limit_exceeded")] * 5)

    assert (await stack.reaches(await stack.request(), "completed"))["attempts"] == 1
    assert (len(provider.submits), len(provider.accepted)) == (6, 1)
    assert await stack.value("SELECT tries FROM attempts") == 0


@both_buses
async def test_retry_after_holds_back_the_whole_provider(stack, provider):
    provider.script.append(refuse(429, "system_busy", headers={"Retry-After": "1"}))
    first = await stack.request()
    await until(lambda: stack.value("SELECT paused_until FROM providers"))

    second = await stack.request()

    for id in (first, second):
        await stack.reaches(id, "completed")
    refused, *later = provider.submits
    assert len(later) == 2
    assert all(job.at - refused.at >= 1 for job in later)


@both_buses
async def test_503_and_html_are_tried_again_as_the_same_attempt(stack, provider):
    provider.script.extend([refuse(503, "down"), refuse(408), refuse(503), refuse(400)])

    id = await stack.request()

    assert (await stack.reaches(id, "completed"))["attempts"] == 1
    assert len({job.attempt_id for job in provider.submits}) == len(provider.accepted) == 1
    assert (await stack.history(id)).count("refused") == 4


@both_buses
async def test_spent_tries_dead_letter_the_message_and_fail_the_job(make_stack):
    stack = await make_stack(
        retry_max_tries=3, elevenlabs_base_url=f"http://127.0.0.1:{free_port()}"
    )

    failed = await stack.reaches(await stack.request(), "failed")

    assert failed["error"]["code"] == "provider_unreachable"
    [letter] = await stack.database.fetch("SELECT topic, tries, error_code FROM dead_letters")
    assert tuple(letter) == ("kickoff-jobs", 3, "provider_unreachable")


@both_buses
async def test_a_fault_of_the_audio_fails_at_once(stack, provider):
    provider.default = refuse(400, "invalid_audio", "File is corrupted.")

    failed = await stack.reaches(await stack.request(), "failed")

    message = "elevenlabs answered 400: File is corrupted."
    assert failed["error"] == {"code": "invalid_audio", "message": message}
    assert len(provider.submits) == 1
    assert await stack.value("SELECT count(*) FROM dead_letters") == 0


@pytest.mark.parametrize(
    ("status", "code"),
    [(401, "quota_exceeded"), (402, "insufficient_credits"), (400, "no_webhooks_configured")],
)
async def test_a_fault_of_the_account_goes_straight_to_the_dlq(stack, provider, status, code):
    provider.default = refuse(status, code)

    id = await stack.request()

    assert (await stack.reaches(id, "failed"))["error"]["code"] == code
    assert await stack.column("SELECT error_code FROM dead_letters") == [code]
    assert len(provider.submits) == 1
    await until(lambda: stack.value("SELECT attempts = 0 AND pool IS NULL FROM transcriptions"))


async def cut(provider, job):
    job.request.transport.abort()
    return web.Response()


async def html(provider, job):
    return web.Response(text="<p>Welcome to our proxy</p>", content_type="text/html")


@both_buses
async def test_an_unknown_outcome_waits_for_its_webhook(make_stack, provider):
    stack = await make_stack(redrive_seconds=0.2)
    provider.script.extend([refuse(500), refuse(504), cut, html])

    ids = [await stack.request() for _ in range(4)]

    unknown = "SELECT count(*) = 4 FROM history WHERE type = 'outcome_unknown'"
    await until(lambda: stack.value(unknown))
    seen_at = await stack.value("SELECT now()")
    looked_again = "SELECT min(due_at) > $1::timestamptz + interval '0.6 s' FROM transcriptions"
    await until(lambda: stack.value(looked_again, seen_at))
    for job in provider.submits:
        await provider.deliver(job.webhook())
    for id in ids:
        assert (await stack.reaches(id, "completed"))["attempts"] == 1
    assert len(provider.submits) == 4


async def test_an_unknown_outcome_fails_its_attempt_at_the_deadline(make_stack, provider):
    stack = await make_stack(result_timeout_seconds=2)
    provider.script.append(refuse(504))

    assert (await stack.reaches(await stack.request(), "completed"))["attempts"] == 2
    first, second = provider.submits
    assert first.attempt_id != second.attempt_id
    waited = "SELECT failed_at - submitted_at >= interval '2 s' FROM attempts WHERE number = 1"
    assert await stack.value(waited)


async def test_a_url_that_the_provider_cannot_fetch_is_followed_by_the_file(make_stack, provider):
    stack = await make_stack(public_url="https://earmark.example")
    provider.script.append(refuse(400, "invalid_request", "Failed to download the file."))

    await stack.reaches(await stack.request(), "completed")

    assert [job.audio is None for job in provider.submits] == [True, False]


async def test_missing_audio_is_named_and_nothing_is_submitted(make_stack, provider):
    stack = await make_stack(retry_max_tries=2)
    recording = await stack.upload()
    (stack.settings.data_dir / "audio" / "recordings" / recording["id"]).unlink()

    failed = await stack.reaches(await stack.request(recording), "failed")

    assert failed["error"]["code"] == "audio_missing"
    assert provider.submits == []


async def test_a_stop_lets_the_submit_in_flight_end(stack, provider):
    answer = asyncio.Event()

    async def slowly(provider, job):
        await answer.wait()
        return await hold(provider, job)

    provider.default = slowly
    await stack.request()
    await until(lambda: provider.submits)
    kickoff = stack.services["kickoff"]

    stopped = asyncio.create_task(stack.stop("kickoff"))
    await kickoff.stopping.wait()
    answer.set()
    await stopped

    assert await stack.value("SELECT provider_job_id FROM attempts") == provider.submits[0].id
