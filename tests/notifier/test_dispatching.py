"""Which delivery goes when, and that a crash loses none."""

import asyncio
import os

from earmark.stack.services import ServiceProcess
from earmark_core.postgres import outbox
from earmark_core.postgres.outbox import Outgoing
from tests.notifier.subscribing import cancelled, subscribe
from tests.support.endpoint import Endpoint
from tests.support.stack import QUICK
from tests.support.waiting import until

EVENTS_WAITING = "FROM outbox WHERE topic = 'transcription-events'"


async def test_due_deliveries_go_by_priority_and_then_time(make_stack, endpoint):
    stack = await make_stack(["api"], webhook_concurrency=1)
    await subscribe(stack, endpoint.url)
    low, usual, high, later = [await cancelled(stack, priority=each) for each in (0, 50, 99, 50)]

    await stack.start("notifier")

    await endpoint.webhook(4)
    assert [each.json["data"]["id"] for each in endpoint.received] == [high, usual, later, low]


async def test_an_endpoint_that_hangs_holds_up_no_other(make_stack, endpoint):
    stack = await make_stack(["api", "notifier"], webhook_timeout_seconds=600)
    async with Endpoint().running() as hanging:
        hanging.answering.clear()
        await subscribe(stack, hanging.url)
        await subscribe(stack, endpoint.url)

        await asyncio.gather(*(cancelled(stack) for _ in range(200)))

        await endpoint.webhook(200)
        assert len({each.id for each in endpoint.received}) == 200
        assert len(hanging.received) == stack.settings.webhook_concurrency


async def test_a_notifier_killed_in_mid_delivery_loses_nothing(make_stack, endpoint, tmp_path):
    stack = await make_stack(["api"])
    subscription = await subscribe(stack, endpoint.url)
    await cancelled(stack)
    endpoint.answering.clear()
    variables = {
        "EARMARK_DATABASE_URL": stack.database.url,
        "EARMARK_BUS": "postgres",
        "EARMARK_ENCRYPTION_KEY": QUICK["encryption_key"][0],
        "EARMARK_ALLOWED_NETWORKS": "127.0.0.1/32",
    }
    doomed = ServiceProcess("notifier", tmp_path, os.environ | variables)
    doomed.launch()
    try:
        cut_off = await endpoint.webhook()
    finally:
        doomed.kill()
    endpoint.answering.set()

    await stack.start("notifier")
    await stack.value("UPDATE webhook_deliveries SET due_at = due_at - interval '30 seconds'")

    assert (await subscription.delivery("succeeded", tries=1))["id"] == cut_off.id
    assert [each.body for each in endpoint.received] == [cut_off.body] * 2


async def test_a_notifier_that_stops_hands_its_tries_to_the_next(make_stack, endpoint):
    stack = await make_stack(["api", "notifier"], webhook_timeout_seconds=600)
    subscription = await subscribe(stack, endpoint.url)
    endpoint.answering.clear()
    await subscription.send_test()
    first = await endpoint.webhook()

    await stack.stop("notifier")
    await stack.start("notifier")

    assert (await endpoint.webhook(2)).id == first.id
    endpoint.answering.set()


async def test_an_event_that_the_bus_loses_or_repeats_makes_one_delivery(make_stack, endpoint):
    stack = await make_stack(["api"])
    subscription = await subscribe(stack, endpoint.url)
    await cancelled(stack)
    lost = await stack.database.fetch(
        f"DELETE {EVENTS_WAITING} RETURNING topic, key, value, headers"
    )
    await stack.start("notifier")
    await stack.start("notifier", "-2")
    await subscription.delivery("succeeded", tries=1)

    async with stack.database.session() as session:
        await outbox.send(session, [Outgoing(*row) for row in lost * 3])
    await until(lambda: stack.value(f"SELECT count(*) = 0 {EVENTS_WAITING}"))
    await cancelled(stack)

    await endpoint.webhook(2)
    assert len(await subscription.deliveries()) == 2
