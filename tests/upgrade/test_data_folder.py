"""The release leaves work in every condition, and today's code takes over its data folder."""

import pytest

from earmark.stack.ports import free_port
from tests.support.endpoint import Endpoint
from tests.support.fake_elevenlabs import API_KEY, WEBHOOK_SECRET, transcribe
from tests.support.fixtures import both_buses
from tests.support.processes import Earmark
from tests.support.stores import stack_folder
from tests.support.waiting import until
from tests.upgrade import checks
from tests.upgrade.installation import SERVICES, Installation
from tests.upgrade.job import Job
from tests.upgrade.release import sql
from tests.upgrade.scenes import SCENES, SLOTS

pytestmark = [pytest.mark.long, pytest.mark.timeout(600)]

# What the release is to try again, it is still waiting for when it stops.
SLOW_RETRIES = {"EARMARK_RETRY_INITIAL_SECONDS": "600", "EARMARK_WEBHOOK_RETRY_SCHEDULE": "600"}
# On Kafka, the relay has moved the earlier ones to their topics, where they wait instead.
LAST_MESSAGES = {"transcription.requested", "receipt.stored"}
EARLIER_MESSAGES = {
    *("extraction.requested", "submission.requested", "poll.requested", "cleanup.requested"),
    "transcription.completed",
}


@pytest.fixture
async def failing_endpoint():
    async with Endpoint().running() as endpoint:
        endpoint.status = 500
        yield endpoint


@pytest.fixture
def earmark(request, bus, provider):
    if bus == "kafka":
        request.getfixturevalue("kafka_jars")
    with stack_folder() as folder:
        yield Earmark(
            folder,
            EARMARK_BUS=bus,
            EARMARK_ALLOWED_NETWORKS="127.0.0.1/32",
            EARMARK_RATE_LIMIT_PER_MINUTE="100000",
            EARMARK_PROVIDER_CONCURRENCY=str(SLOTS),
            EARMARK_MAX_ACTIVE_PER_USER=str(SLOTS),
            EARMARK_POLL_SECONDS="1",
            ELEVENLABS_BASE_URL=provider.url,
            ELEVENLABS_API_KEY=API_KEY,
            ELEVENLABS_WEBHOOK_SECRET=WEBHOOK_SECRET,
        )


@both_buses
async def test_all_that_the_release_stored_opens_and_its_work_ends_with_no_second_bill(
    release, bus, earmark, provider, endpoint, failing_endpoint, tmp_path
):
    port = free_port(in_a_row=2)
    provider.webhook_url = f"http://127.0.0.1:{port + 1}/v1/webhooks/elevenlabs"
    released = earmark.having(**release.variables | SLOW_RETRIES)

    async with Installation.running(released, port) as old:
        old.start(*SERVICES)
        old.token = released.output("token", "--user", "ana", "--role", "operator").strip()
        subscribers = {each: await subscribe(old, each) for each in (endpoint, failing_endpoint)}
        jobs = cast(provider, old)
        await leave_work(old, jobs, bus)
        stored = await checks.read_everything(old, jobs)
        audio_url = await checks.audio_url_of(old, jobs["completed"])
    assert all(release.has_run(f"earmark_{name}.service") for name in SERVICES)

    async with Installation.running(earmark, port) as new:
        new.token, failing_endpoint.status = old.token, 200
        for job in jobs.values():
            job.installation = new
        new.start("api")
        await checks.what_was_stored(new, jobs, stored)
        async with new.http.get(audio_url) as answer:
            assert await answer.read() == jobs["completed"].audio

        new.start(*SERVICES[1:])
        # The provider keeps its results back meanwhile, so that a second submit has its chance.
        await checks.the_endings(new, jobs, [scene for scene in SCENES if not scene.upgraded])
        await play("upgraded", jobs)
        await checks.the_endings(new, jobs, SCENES)
        assert await new.items("/v1/admin/dead-letters") == [], "each old message is understood"
        for subscriber, subscription in subscribers.items():
            await checks.the_deliveries(new, jobs, subscriber, subscription, stored)
        await checks.the_released_client(release, new, tmp_path)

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


async def leave_work(old, jobs, bus):
    async def messages_wait(types):
        return {f"com.earmark.{type}.v1" for type in types} <= set(await old.column(sql.outbox))

    await play("running", jobs)
    await until(lambda: old.database.fetchval(sql.is_settled), 60)
    old.kill("kickoff")
    old.stop("notifier")
    await play("without_kickoff", jobs)
    if bus == "postgres":
        await until(lambda: messages_wait(EARLIER_MESSAGES), 120)
    await until(lambda: old.database.fetchval(sql.is_analysed), 60)
    old.stop("supervisor", "relay")
    await play("without_supervisor", jobs)
    await old.database.execute(sql.end_the_waits)

    assert await messages_wait(LAST_MESSAGES), await old.column(sql.outbox)
    for scene in SCENES:
        job = jobs[scene.name]
        left = scene.left and await job.status(), await job.attempts()
        assert left == (scene.left, scene.attempts), scene.name
    verdicts = {each["verdict"] for each in await old.items("/v1/admin/receipts?limit=100")}
    assert verdicts >= {"verified", "duplicate", "rejected", "pending"}
