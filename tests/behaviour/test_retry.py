"""A client chooses to pay again rather than wait."""

from earmark.client import Client
from tests.support.fake_elevenlabs import hold, refuse, take_and


async def test_retry_stops_waiting_even_past_the_budget_and_is_counted(make_stack, provider):
    stack = await make_stack(max_attempts=1)
    provider.script.append(take_and(refuse(504)))
    id = await stack.request()
    await stack.attempts_become(id, "unknown")
    path = f"/v1/transcriptions/{id}/retry"
    assert (await stack.call("POST", path, token=stack.token(org="org-2"))).status == 404
    assert (await stack.call("POST", path, token=stack.token("user-2"))).status == 403

    async with Client(stack.url(), stack.token()) as client:
        assert str((await client.retry(id)).id) == id

    completed = await stack.reaches(id, "completed")
    assert (completed["attempts"], completed["unconfirmed_attempts"]) == (2, 1)
    assert "retry_requested" in await stack.history(id)
    status = await stack.json("GET", "/v1/admin/status", token=stack.token(role="operator"))
    assert status["last_day"]["unconfirmed_attempts"] == 1
    assert (await (await stack.call("POST", path)).json())["code"] == "already_ended"


async def test_retry_refuses_to_pay_again_for_a_job_that_runs(stack, provider):
    provider.default = hold
    id, _ = await stack.request(), await stack.job()

    answer = await stack.call("POST", f"/v1/transcriptions/{id}/retry")

    assert (answer.status, (await answer.json())["code"]) == (409, "nothing_to_retry")
