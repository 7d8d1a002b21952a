"""Work that should have moved is told from work that waits its turn."""

import asyncio

import pytest

from earmark_core.health.queues import LONG_QUEUE
from tests.support.audio import speech, video
from tests.support.fake_elevenlabs import hold, refuse
from tests.support.waiting import until

OLD_EVENTS = """
INSERT INTO events (
    id, org_id, user_id, entity, entity_id, recording_id, action, version, created_at
)
SELECT id, 'org-1', 'user-1', 'recording', id, id, 'created', 1, now() - interval '5 min'
FROM (SELECT gen_random_uuid() AS id FROM generate_series(1, $1)) AS ids
"""


async def test_a_job_that_no_service_takes(watch):
    watch = await watch()
    await watch.stack.stop("kickoff")
    id = await watch.stack.request()
    await watch.wait_of(id, "submit")
    await watch.age("attempts", "created_at")

    assert "for kickoff" in await watch.sees("stalled", "submits", stops_work=True)

    await watch.stack.start("kickoff")
    await watch.sees_all_well()


async def test_an_overdue_job_that_no_supervisor_reviews(watch, provider):
    watch = await watch()
    stack, provider.default = watch.stack, hold
    await watch.wait_of(await stack.request(), "result")
    await stack.stop("supervisor")
    await watch.age("transcriptions", "due_at")

    assert "for the supervisor" in await watch.sees("stalled", "reviews", stops_work=True)

    await stack.start("supervisor")
    await watch.sees_all_well()


async def test_audio_that_nobody_converts(watch):
    watch = await watch()
    await watch.stack.stop("kickoff")
    id = await watch.stack.request(audio=video(speech()))
    await watch.wait_of(id, "extraction")
    await watch.age("history", "created_at")

    assert "for kickoff" in await watch.sees("stalled", "extractions", stops_work=True)

    await watch.stack.start("kickoff")
    await watch.sees_all_well()


@pytest.mark.parametrize("answers", [0, 1], ids=["from-the-first", "after-an-answer"])
async def test_polls_that_hang_are_reported_although_new_ones_are_asked_for(
    watch, provider, answers
):
    async def hang(provider, job):
        await asyncio.Event().wait()

    watch = await watch(poll_seconds=0.05)
    stack, provider.default, provider.poll_default = watch.stack, hold, hang
    provider.poll_script.extend([refuse(404, "not_found")] * answers)
    await stack.request()
    job = await stack.job()
    await until(lambda: len(provider.polls) > answers)
    await until(lambda: stack.value("SELECT polls > 2 FROM attempts"))
    await watch.age("attempts", "accepted_at", "answered_at", minutes=7)

    assert "has had no answer" in await watch.sees("stalled", "polls", stops_work=True)

    await provider.deliver(job.webhook())
    await watch.sees_all_well()


async def test_a_transcript_that_nobody_analyses(watch):
    watch = await watch()
    stack = watch.stack
    await stack.reaches(await stack.request(), "completed")
    await until(lambda: stack.value("SELECT due_at IS NULL FROM analyses"))
    await stack.stop("supervisor")
    await stack.value("UPDATE analyses SET body = NULL, due_at = now()")
    await watch.age("transcripts", "created_at")

    assert "for the supervisor" in await watch.sees("stalled", "analyses", stops_work=True)

    await stack.start("supervisor")
    await watch.sees_all_well()


async def test_a_stalled_outbox_comes_first_and_names_the_relay(watch):
    watch = await watch(["kickoff"])
    await watch.stack.request()
    await watch.age("outbox", "created_at", "available_at")
    await watch.age("events", "created_at")

    outbox, *_, events = await watch.concerns("stalled")

    assert outbox["subject"].startswith("outbox:") and "`earmark serve relay`" in outbox["cure"]
    assert (events["subject"], events["cure"][:27]) == ("events", "Get the outbox moving first")


async def test_a_request_with_no_provider_says_so(watch):
    watch = await watch(["supervisor"])

    await watch.wait_of(await watch.stack.request(), "provider")

    assert [it["code"] for it in await watch.concerns()] == ["no_provider"]
    await watch.stack.start("kickoff")
    await watch.sees_all_well()


async def test_jobs_that_wait_long_for_a_slot_are_well_while_the_slots_are_in_use(watch, provider):
    watch = await watch(provider_concurrency=1)
    stack, provider.default = watch.stack, hold
    first, _, second = await stack.request(), await stack.job(), await stack.request()
    assert (await watch.wait_of(second, "slot"))["until"] is None
    await watch.age("transcriptions", "created_at", minutes=600)

    await watch.sees_all_well()

    listed = (await stack.json("GET", "/v1/transcriptions"))["items"]
    assert [it["waiting_for"]["reason"] for it in listed] == ["slot", "result"]
    await stack.stop("supervisor")
    await stack.value("UPDATE transcriptions SET pool = NULL WHERE id = $1", first)
    await watch.sees("stalled", "admissions", stops_work=True)


async def test_a_long_queue_is_well_while_it_moves(watch):
    watch = await watch(["kickoff", "notifier"])
    stack = watch.stack
    await stack.upload()
    await until(lambda: stack.value("SELECT position FROM events"))
    await stack.stop("notifier")
    await stack.value(OLD_EVENTS, LONG_QUEUE)
    await watch.sees_all_well()

    await watch.age("events", "created_at")
    await watch.sees("falling_behind", "events", stops_work=False)

    await watch.age("events", "placed_at")
    await watch.sees("stalled", "events", stops_work=True)

    await stack.start("notifier")
    await watch.sees_all_well()
