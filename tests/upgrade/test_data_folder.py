"""The release leaves work in every condition, and today's code takes over its data folder."""

import asyncio
from pathlib import Path

import pytest

from earmark.stack.ports import free_port
from tests.support.endpoint import Endpoint
from tests.support.fake_elevenlabs import API_KEY, WEBHOOK_SECRET, transcribe
from tests.support.processes import Earmark
from tests.support.stack import silent_wav
from tests.support.stores import stack_folder
from tests.support.waiting import until
from tests.upgrade import breaks, client_program
from tests.upgrade.installation import SERVICES, Installation
from tests.upgrade.job import Job
from tests.upgrade.release import sql
from tests.upgrade.scenes import SCENES, SLOTS

pytestmark = [pytest.mark.long, pytest.mark.timeout(600)]

# What the release is to try again, it is still waiting for when it stops.
SLOW_RETRIES = {"EARMARK_RETRY_INITIAL_SECONDS": "600", "EARMARK_WEBHOOK_RETRY_SCHEDULE": "600"}
IN_THE_OUTBOX = {
    *("transcription.requested", "extraction.requested", "submission.requested"),
    *("poll.requested", "cleanup.requested", "receipt.stored", "transcription.completed"),
}
VIEWS = ["transcript", *(f"transcript?format={name}" for name in ("text", "srt", "vtt"))]
VIEWS += ["sentences", "paragraphs", "analysis", "search?q=job"]


@pytest.fixture
async def failing_endpoint():
    async with Endpoint().running() as endpoint:
        endpoint.status = 500
        yield endpoint


@pytest.fixture
def earmark(provider):
    with stack_folder() as folder:
        yield Earmark(
            folder,
            EARMARK_BUS="postgres",
            EARMARK_ALLOWED_NETWORKS="127.0.0.1/32",
            EARMARK_RATE_LIMIT_PER_MINUTE="100000",
            EARMARK_PROVIDER_CONCURRENCY=str(SLOTS),
            EARMARK_MAX_ACTIVE_PER_USER=str(SLOTS),
            EARMARK_POLL_SECONDS="1",
            ELEVENLABS_BASE_URL=provider.url,
            ELEVENLABS_API_KEY=API_KEY,
            ELEVENLABS_WEBHOOK_SECRET=WEBHOOK_SECRET,
        )


async def test_all_that_the_release_stored_opens_and_its_work_ends_with_no_second_bill(
    release, earmark, provider, endpoint, failing_endpoint, tmp_path
):
    port = free_port(in_a_row=2)
    provider.webhook_url = f"http://127.0.0.1:{port + 1}/v1/webhooks/elevenlabs"
    released = earmark.having(**release.variables | SLOW_RETRIES)

    async with Installation.running(released, port) as old:
        old.start(*SERVICES)
        old.token = released.output("token", "--user", "ana", "--role", "operator").strip()
        subscribers = {each: await subscribe(old, each) for each in (endpoint, failing_endpoint)}
        jobs = cast(provider, old)
        await leave_work(old, jobs)
        stored = await read_everything(old, jobs)
        audio_url = await audio_url_of(old, jobs["completed"])
    assert all(release.has_run(f"earmark_{name}.service") for name in SERVICES)

    async with Installation.running(earmark, port) as new:
        new.token, failing_endpoint.status = old.token, 200
        for job in jobs.values():
            job.installation = new
        new.start("api")
        await check_what_was_stored(new, jobs, stored)
        async with new.http.get(audio_url) as answer:
            assert await answer.read() == jobs["completed"].audio

        new.start(*SERVICES[1:])
        await play("upgraded", jobs)
        await check_the_endings(new, jobs)
        for subscriber, subscription in subscribers.items():
            await check_the_deliveries(new, jobs, subscriber, subscription, stored)
        await check_the_released_client(release, new, tmp_path)

    bills = {name: len(job.bills) for name, job in jobs.items()}
    assert bills == {scene.name: scene.bills for scene in SCENES}
    assert len({each.attempt_id for each in provider.accepted}) == len(provider.accepted)
    assert len({each.id for each in endpoint.received}) == len(endpoint.received)


def cast(provider, installation):
    jobs = {scene.name: Job(scene.name, provider, installation) for scene in SCENES}

    async def answer(provider, submit):
        if submit.keyterms:
            return await jobs[submit.keyterms[0]].answer(submit, transcribe)
        return await transcribe(provider, submit)

    provider.default = answer
    return jobs


async def play(stage, jobs):
    for scene in SCENES:
        for step in getattr(scene, stage):
            await step(jobs[scene.name])


async def subscribe(installation, endpoint):
    body = {"url": endpoint.url, "headers": {"X-Team": "blue"}}
    return await installation.call("POST", "/v1/webhook-subscriptions", json=body)


async def leave_work(old, jobs):
    async def messages_wait(types):
        return {f"com.earmark.{type}.v1" for type in types} <= set(await old.column(sql.outbox))

    await play("running", jobs)
    await until(lambda: old.database.fetchval(sql.is_settled), 60)
    old.kill("kickoff")
    old.stop("notifier")
    await play("without_kickoff", jobs)
    await until(lambda: messages_wait({"poll.requested", "cleanup.requested"}), 120)
    await until(lambda: old.database.fetchval(sql.is_analysed), 60)
    old.stop("supervisor", "relay")
    await play("without_supervisor", jobs)
    await old.database.execute(sql.end_the_waits)

    assert await messages_wait(IN_THE_OUTBOX), await old.column(sql.outbox)
    for scene in SCENES:
        job = jobs[scene.name]
        left = scene.left and await job.status(), await job.attempts()
        assert left == (scene.left, scene.attempts), scene.name
    verdicts = {each["verdict"] for each in await old.items("/v1/admin/receipts")}
    assert verdicts >= {"verified", "duplicate", "rejected", "pending"}


async def read_everything(installation, jobs):
    """By path, each answer that the API has about what is stored."""
    paths = ["/v1/search?q=job"]
    for scene in filter(lambda scene: scene.left, SCENES):
        path = jobs[scene.name].path
        paths.append(f"{path}/history")
        paths += [f"{path}/{view}" for view in VIEWS if scene.left == "completed"]
    for kind in ("recordings", "transcriptions", "admin/receipts", "admin/dead-letters"):
        paths.append(listing := f"/v1/{kind}?limit=100")
        paths += [f"/v1/{kind}/{each['id']}" for each in await installation.items(listing)]
    paths.append(listing := "/v1/webhook-subscriptions")
    paths += [f"{listing}/{each['id']}/deliveries" for each in await installation.items(listing)]
    answers = {path: await installation.call("GET", path) for path in paths}
    for answer in filter(lambda answer: isinstance(answer, dict), answers.values()):
        for each in answer.get("items", [answer]):
            each.pop("audio_url", None)  # It is signed anew for each answer.
    return answers


async def audio_url_of(installation, job):
    return (await installation.call("GET", f"/v1/recordings/{job.recording_id}"))["audio_url"]


async def check_what_was_stored(new, jobs, stored):
    assert list(breaks.in_answer(stored, await read_everything(new, jobs))) == []
    # Only the stored idempotency key keeps this request from making a new transcription.
    assert (await jobs["bad-audio"].ask())["id"] == jobs["bad-audio"].id


async def check_the_endings(new, jobs):
    expected = {jobs[scene.name].id: scene.ends for scene in SCENES if scene.ends}

    async def unexpected():
        statuses = {each["id"]: each["status"] for each in await new.items("/v1/transcriptions")}
        return {
            name: now
            for name, job in jobs.items()
            if (now := statuses.get(job.id)) != expected.get(job.id)
        }

    async def all_have_ended():
        return not await unexpected()

    try:
        await until(all_have_ended, 120)
    except AssertionError:
        pytest.fail(f"These did not end as they should: {await unexpected()}")
    for job in jobs.values():
        if expected.get(job.id) == "completed":
            assert (await new.call("GET", f"{job.path}/transcript"))["text"] == job.text
    assert await new.items("/v1/admin/dead-letters") == [], "each released message is understood"


async def check_the_deliveries(new, jobs, endpoint, subscription, stored):
    path = f"/v1/webhook-subscriptions/{subscription['id']}/deliveries"
    endings = {(jobs[each.name].id, each.ends) for each in SCENES if each.ends}

    async def all_are_sent():
        heard = [each.json["data"] for each in endpoint.received]
        statuses = {each["status"] for each in await new.items(path)}
        return endings <= {(it["id"], it["status"]) for it in heard} and statuses == {"succeeded"}

    await until(all_are_sent, 60)
    for delivery in stored[path]["items"]:
        tries = sum(each.id == delivery["id"] for each in endpoint.received)
        assert tries == len(delivery["tries"]) + (delivery["status"] == "pending")
    for received in endpoint.received:
        assert received.is_signed_with(subscription["secret"])
        assert received.headers["X-Team"] == "blue"


async def check_the_released_client(release, new, folder):
    (file := folder / "talk.wav").write_bytes(silent_wav())
    given = {"url": new.url, "token": new.token, "file": str(file)}

    seen = await asyncio.to_thread(release.run, client_program, given)

    assert Path(seen["client"]).is_relative_to(release.folder)
    assert (seen["text"], seen["refusals"]) == ("Hello from the stand-in.", [404, 409])
