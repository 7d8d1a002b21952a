"""Clients that are not being told, and erasures that are not being made."""

from tests.api.console.scenes import subscribed
from tests.api.live_sessions import recorder
from tests.support.fake_realtime import FakeRealtime
from tests.support.waiting import until

SERVICES = "ingest", "supervisor", "kickoff", "notifier"


async def test_an_endpoint_that_fails(watch, endpoint):
    watch = await watch(SERVICES, webhook_retry_schedule=[3600])
    stack, endpoint.status = watch.stack, 503
    path = f"/v1/webhook-subscriptions/{(await subscribed(stack, endpoint.url))['id']}"
    await stack.request()
    await watch.age("webhook_subscriptions", "failing_since")

    await watch.sees("endpoint_failing", stops_work=False)

    endpoint.status = 200
    await stack.json("POST", f"{path}/test")
    await watch.sees_all_well()


async def test_an_endpoint_that_was_disabled(watch, endpoint):
    watch = await watch(SERVICES)
    stack, endpoint.status = watch.stack, 410
    path = f"/v1/webhook-subscriptions/{(await subscribed(stack, endpoint.url))['id']}"
    await stack.request()

    await watch.sees("endpoint_disabled", stops_work=False)

    await stack.json("PATCH", path, json={"enabled": True})
    await watch.sees_all_well()
    await stack.json("PATCH", path, json={"enabled": False})
    assert await watch.concerns() == []


async def test_an_erasure_that_is_stuck(watch):
    watch = await watch()
    stack = watch.stack
    await stack.stop("kickoff")
    id = (await stack.upload())["id"]
    await stack.value(
        "INSERT INTO cleanups (id, recording_id, provider, target, due_at)"
        " VALUES ($1, $1, 'elevenlabs', 'job', now() - interval '20 min')",
        id,
    )
    await until(lambda: stack.value("SELECT due_at > now() FROM cleanups"))

    assert "1 job at elevenlabs" in await watch.sees("erasures_stuck", stops_work=False)

    await stack.start("kickoff")
    await watch.sees_all_well()


async def test_captions_that_have_stopped(watch):
    watch = await watch()
    session = await recorder.start(watch.stack, captions=True)
    await watch.age("live_sessions", "captioned_at", minutes=2)
    await session.put_all([bytes(10 * recorder.RATE)] * 2)

    await watch.sees("captions_lagging", stops_work=True)

    async with FakeRealtime().running() as realtime:
        await watch.stack.start("live", elevenlabs_base_url=realtime.url)
        await session.stop()
        await watch.sees_all_well()
        await watch.stack.stop("live")


async def test_captions_that_move_but_are_far_behind(watch):
    watch = await watch()
    session = await recorder.start(watch.stack, captions=True)
    await session.put_all([bytes(2 * recorder.RATE)] * 70)

    await watch.sees("captions_lagging", stops_work=False)

    await watch.stack.value("UPDATE live_sessions SET captioned_seconds = 68")
    await watch.sees_all_well()
