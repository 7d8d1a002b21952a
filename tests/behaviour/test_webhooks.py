"""However a result arrives, it completes its transcription, and nothing is paid for twice."""

import json
import uuid

import pytest

from tests.support.fake_elevenlabs import hold, signed, transcript_of
from tests.support.fixtures import both_buses
from tests.support.waiting import until

pytestmark = both_buses
TEXT = "Hello from the stand-in."


async def assert_completed_once(stack, id, text=TEXT):
    assert (await stack.reaches(id, "completed"))["attempts"] == 1
    assert await stack.text(id) == text
    assert len(stack.provider.submits) == 1
    assert (await stack.history(id)).count("completed") == 1


async def test_a_webhook_before_the_submits_answer(stack, provider):
    async def webhook_first(provider, job):
        await provider.deliver(job.webhook())
        await stack.verdicts(1)
        return await hold(provider, job)

    provider.default = webhook_first
    id = await stack.request()

    job = await stack.job()
    await assert_completed_once(stack, id)
    assert await stack.value("SELECT request_id FROM attempts") == job.request_id


async def test_a_webhook_without_metadata_before_the_answer_is_matched_afterwards(stack, provider):
    async def webhook_first(provider, job):
        await provider.deliver(job.webhook(webhook_metadata=None))
        assert await stack.verdicts(1) == ["unmatched"]
        return await hold(provider, job)

    provider.default = webhook_first

    await assert_completed_once(stack, await stack.request())
    assert provider.polls == []


async def test_a_webhook_twice(stack, provider):
    provider.default = hold
    id, job = await stack.request(), await stack.job()

    await provider.deliver(job.webhook())
    await provider.deliver(job.webhook())

    assert sorted(await stack.verdicts(2)) == ["duplicate", "verified"]
    await assert_completed_once(stack, id)


async def test_metadata_may_be_a_string_null_or_absent(stack, provider):
    provider.default = hold
    for number, form in enumerate(["string", "null", "absent"], 1):
        id, job = await stack.request(), await stack.job(number)
        webhook = job.webhook(webhook_metadata=None)
        if form == "string":
            webhook = job.webhook(webhook_metadata=json.dumps(job.metadata), request_id="another")
        elif form == "absent":
            del webhook["data"]["webhook_metadata"]

        await provider.deliver(webhook)

        await stack.reaches(id, "completed")


async def test_a_webhook_after_the_timeout_completes_what_had_failed(make_stack, provider):
    stack = await make_stack(result_timeout_seconds=0.3, poll_seconds=0.1, max_attempts=1)
    provider.default = hold
    id, job = await stack.request(), await stack.job()
    assert (await stack.reaches(id, "failed"))["error"]["code"] == "timeout"

    await provider.deliver(job.webhook())

    await assert_completed_once(stack, id)
    assert (await stack.transcription(id))["error"] is None


async def test_a_late_result_yields_to_a_newer_transcription(make_stack, provider):
    stack = await make_stack(result_timeout_seconds=0.3, poll_seconds=0.1, max_attempts=1)
    provider.script.append(hold)
    recording = await stack.upload()
    old, job = await stack.request(recording), await stack.job()
    await stack.reaches(old, "failed")
    new = await stack.request(recording)
    await stack.reaches(new, "completed")

    await provider.deliver(job.webhook())

    await until(lambda: stack.value("SELECT true FROM receipts WHERE verdict = 'unused'"))
    assert (await stack.transcription(old))["status"] == "failed"


async def test_a_webhook_that_never_comes_is_polled_for(make_stack, provider):
    stack = await make_stack(poll_seconds=0.1)
    provider.default = hold
    id, job = await stack.request(), await stack.job()
    await until(lambda: len(provider.polls) >= 2)

    job.can_be_fetched = True

    await assert_completed_once(stack, id)
    assert set(await stack.column("SELECT source FROM receipts")) == {"poll"}


async def test_with_no_result_at_all_the_attempts_are_spent_and_it_fails(make_stack, provider):
    stack = await make_stack(result_timeout_seconds=0.3, poll_seconds=0.1)
    provider.default = hold

    failed = await stack.reaches(await stack.request(), "failed")

    assert failed["error"] == {"code": "timeout", "message": "elevenlabs gave no result in 0.3 s."}
    assert failed["attempts"] == len({job.attempt_id for job in provider.submits}) == 2


async def test_another_apps_webhook_and_an_unknown_type_change_nothing(stack, provider):
    provider.default = hold
    id, job = await stack.request(), await stack.job()
    theirs = {"attempt_id": job.attempt_id, "earmark_attempt_id": str(uuid.uuid4())}

    assert await provider.deliver(job.webhook(request_id="theirs", webhook_metadata=theirs)) == 200
    assert await provider.deliver(job.webhook() | {"type": "voice_removal_notice"}) == 200

    assert await stack.verdicts(2) == ["unmatched", "ignored"]
    assert await stack.history(id) == ["requested", "attempt_started", "accepted"]


async def test_webhook_error_spends_an_attempt_and_the_last_names_the_cause(stack, provider):
    provider.default = hold
    id = await stack.request()

    first = await stack.job(1)
    await provider.deliver(first.failure("The model crashed."))
    second = await stack.job(2)
    await provider.deliver(first.failure("The model crashed."))
    await provider.deliver(second.failure("Corrupt \x00\ud800 audio."))

    failed = await stack.reaches(id, "failed")
    assert failed["error"] == {"code": "provider_error", "message": "Corrupt \ufffd\ufffd audio."}
    assert failed["attempts"] == len(provider.submits) == 2


@pytest.mark.parametrize("forged_first", [True, False])
async def test_a_forged_webhook_with_the_right_ids_changes_nothing(stack, provider, forged_first):
    provider.default = hold
    id, job = await stack.request(), await stack.job()

    async def forge():
        await provider.deliver(job.webhook(transcription=transcript_of("Forged.")), secret="guess")
        await provider.deliver(job.failure("Forged."), headers={})

    if forged_first:
        await forge()
        assert await stack.verdicts(2) == ["rejected", "rejected"]
    await provider.deliver(job.webhook())
    await stack.reaches(id, "completed")
    if not forged_first:
        await forge()

    assert sorted(await stack.verdicts(3)) == ["rejected", "rejected", "verified"]
    await assert_completed_once(stack, id)


async def test_a_backlog_of_receipts_verifies_from_arrival_and_costs_no_attempt(stack, provider):
    provider.default = hold
    id, job = await stack.request(), await stack.job()
    await stack.stop("supervisor")
    body = json.dumps(job.webhook()).encode()
    arrived_at = await stack.value("SELECT now() - interval '2 hours'")
    await provider.deliver(body, headers=signed(body, at=arrived_at.timestamp()))
    # Two hours have passed, the last poll was in vain, and the receipt's message is late.
    await stack.value("UPDATE receipts SET received_at = $1", arrived_at)
    await stack.value(
        "UPDATE attempts SET accepted_at = $1, polls = 9, polled_at = now() - interval '5 min'",
        arrived_at,
    )
    await stack.value("UPDATE transcriptions SET due_at = now()")

    await stack.start("supervisor")

    await assert_completed_once(stack, id)
