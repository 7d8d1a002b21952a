"""With no job id to poll, a webhook that Earmark could not hear is not the provider's silence."""

import pytest

from tests.support.fake_elevenlabs import WEBHOOK_SECRET, refuse, take_and
from tests.support.waiting import until


@pytest.fixture
async def lost(make_stack, provider):
    """A stack, and a job of its that the provider took with a 500."""
    stack = await make_stack()
    provider.script.append(take_and(refuse(500)))
    id = await stack.request()
    await stack.attempts_become(id, "unknown")
    return stack, id


async def after_the_short_wait(stack, id):
    """The states of its attempts, once the supervisor has looked at it again."""
    await stack.value("UPDATE attempts SET unknown_at = now() - interval '10 minutes'")
    await stack.value("UPDATE transcriptions SET due_at = now()")
    is_idle = (
        "SELECT bool_and(coalesce(due_at > now(), true))"
        " AND NOT EXISTS (SELECT FROM outbox WHERE topic = 'transcription-requests')"
        " FROM transcriptions"
    )
    await until(lambda: stack.value(is_idle))
    return await stack.attempt_states(id)


async def test_a_job_is_not_sent_again_while_ingest_is_down_or_just_back(lost, provider):
    stack, id = lost
    await until(lambda: stack.value("SELECT alive_at FROM hearing"))
    await stack.stop("ingest")
    await stack.value("UPDATE hearing SET alive_at = now() - interval '1 minute'")
    assert await after_the_short_wait(stack, id) == ["unknown"]

    await stack.start("ingest")
    await until(lambda: stack.value("SELECT resumed_at FROM hearing"))
    assert await after_the_short_wait(stack, id) == ["unknown"]

    await provider.deliver(provider.accepted[0].webhook())
    await stack.reaches(id, "completed")
    assert len(provider.submits) == 1


async def test_a_job_is_not_sent_again_while_its_webhook_stands_rejected(lost, provider):
    stack, id = lost
    await provider.deliver(provider.accepted[0].webhook(), secret="the-new-secret")
    assert await stack.verdicts(1) == ["rejected"]
    assert await after_the_short_wait(stack, id) == ["unknown"]

    await stack.stop("supervisor")
    await stack.start("supervisor", elevenlabs_webhook_secret=[WEBHOOK_SECRET, "the-new-secret"])
    operator = stack.token(role="operator")
    await stack.json("POST", "/v1/admin/receipts/reverify", json={"all": True}, token=operator)

    await stack.reaches(id, "completed")
    assert len(provider.submits) == 1


async def test_an_unsigned_post_that_names_a_job_holds_nothing_back(lost, provider):
    stack, id = lost
    await provider.deliver(provider.accepted[0].webhook(), headers={})
    assert await stack.verdicts(1) == ["rejected"]

    assert (await after_the_short_wait(stack, id))[0] == "abandoned"
