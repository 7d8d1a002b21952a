import pytest
from aiohttp import web

from earmark_api.admin.receipts import advice_on
from earmark_contracts.assemblyai import HEADER, ROUTE
from tests.support.fake_assemblyai import Job
from tests.support.waiting import until


@pytest.fixture
def start(make_stack, assemblyai):
    async def start(*, webhooks=False, **settings):
        """With webhooks, no poll is due within the test, so only a webhook brings a result."""
        usual = {"providers": ["assemblyai"], "poll_seconds": 600 if webhooks else 0.05}
        usual |= assemblyai.settings | {"assemblyai_webhook_secret": ["new-secret", "old-secret"]}
        stack = await make_stack(["ingest", "supervisor", "api"], **usual | settings)
        url = stack.url("ingest") + ROUTE if webhooks else None
        await stack.start("kickoff", assemblyai_webhook_url=url)
        await until(lambda: stack.is_ready("kickoff"))
        return stack

    return start


async def test_a_webhook_is_stored_first_and_only_a_true_one_brings_a_fetch(start, assemblyai):
    stack = await start(webhooks=True)
    assemblyai.holds_jobs = True
    id = await stack.request()
    await until(lambda: stack.value("SELECT accepted_at FROM attempts"))
    [job] = assemblyai.accepted
    token = job.request["webhook_auth_header_value"]

    assert await assemblyai.deliver(job, token[:-64] + "0" * 64) == 200
    assert (await stack.verdicts(1), job.polls) == (["rejected"], 0)
    assert "ASSEMBLYAI_WEBHOOK_SECRET" in advice_on(
        await stack.value("SELECT reason FROM receipts")
    )
    await stack.stop("supervisor")
    await assemblyai.finish(job)
    await stack.start("supervisor", assemblyai_webhook_secret=["newest-secret", "new-secret"])

    await stack.reaches(id, "completed")
    assert await assemblyai.deliver(job) == 200
    assert await stack.verdicts(4) == ["rejected", "verified", "verified", "duplicate"]
    assert (job.polls, "new-secret" in token) == (1, False)


async def test_a_webhook_makes_up_for_a_lost_answer(start, assemblyai):
    stack = await start(webhooks=True)
    assemblyai.holds_jobs = True
    assemblyai.lost_answers.append(web.Response(status=504))
    assemblyai.list_answers.extend(web.Response(status=503) for _ in range(100))
    id = await stack.request()
    await until(lambda: stack.value("SELECT state = 'unknown' FROM attempts"))

    await assemblyai.finish(assemblyai.accepted[0])

    assert (await stack.reaches(id, "completed"))["attempts"] == len(assemblyai.accepted) == 1


async def test_a_lost_answer_is_found_in_a_list_that_was_down_past_the_timeout(start, assemblyai):
    stack = await start(result_timeout_seconds=1)
    assemblyai.lost_answers.append(web.Response(status=504))
    assemblyai.list_answers.extend(web.Response(status=503) for _ in range(1000))
    id = await stack.request()
    overdue = "SELECT polled_at > unknown_at + interval '1.5 s' FROM attempts WHERE number = 1"
    await until(lambda: stack.value(overdue))
    # Another kickoff has only what Postgres holds, and the job is no longer on the first page.
    await stack.stop("kickoff")
    assemblyai.accepted += [Job({"audio_url": f"another app's {n}"}) for n in range(250)]
    assemblyai.list_answers.clear()
    await stack.start("kickoff")

    done = await stack.reaches(id, "completed")

    assert (done["attempts"], done["unconfirmed_attempts"], len(assemblyai.uploads)) == (1, 0, 1)
    history = (await stack.json("GET", f"/v1/transcriptions/{id}/history"))["items"]
    assert [it["details"]["via"] for it in history if it["type"] == "accepted"] == ["lookup"]


async def test_a_recording_deleted_while_its_answer_is_lost_is_erased_there_too(start, assemblyai):
    stack = await start()
    assemblyai.lost_answers.append(web.Response(status=504))
    assemblyai.list_answers.extend(web.Response(status=503) for _ in range(1000))
    recording = await stack.upload()
    id = await stack.request(recording)
    await stack.attempts_become(id, "unknown")

    assert (await stack.call("DELETE", f"/v1/recordings/{recording['id']}")).ok
    await stack.attempts_become(id, "abandoned")
    assemblyai.list_answers.clear()

    await until(lambda: assemblyai.accepted[0].deleted)


async def test_a_receipt_says_whether_it_had_a_token_and_does_not_show_it(start, assemblyai):
    stack = await start()
    for headers in ({HEADER: "t=1,v0=a-token"}, {}):
        await stack.http.post(stack.url("ingest") + ROUTE, json={}, headers=headers)
    operator = stack.token(role="operator")

    with_one, without = [
        await stack.json("GET", f"/v1/admin/receipts/{id}", token=operator)
        for id in await stack.column("SELECT id FROM receipts ORDER BY received_at")
    ]

    facts = {"scheme": "assemblyai", "signatures": 1, "timestamp": None, "age_seconds": None}
    assert (with_one["signature"], without["signature"]) == (facts, None)
    assert "a-token" not in str(with_one)


async def test_a_second_job_needs_the_lists_word_that_there_is_no_first(start, assemblyai):
    stack = await start(result_timeout_seconds=1)
    assemblyai.submit_answers.append(web.Response(status=504))

    done = await stack.reaches(await stack.request(), "completed")

    assert (done["attempts"], len(assemblyai.accepted)) == (2, 1)
    assert assemblyai.listings


async def test_time_in_its_queue_is_no_timeout(start, assemblyai):
    stack = await start(result_timeout_seconds=1)
    assemblyai.holds_jobs = True
    id = await stack.request()
    overdue = "SELECT answered_at > accepted_at + interval '1.5 s' FROM attempts WHERE number = 1"
    await until(lambda: stack.value(overdue))

    await assemblyai.finish(assemblyai.accepted[0])

    assert (await stack.reaches(id, "completed"))["attempts"] == len(assemblyai.accepted) == 1
