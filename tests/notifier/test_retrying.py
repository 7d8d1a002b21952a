"""What follows a failed try."""

from datetime import UTC, datetime

import pytest
from aiohttp import web

from earmark_notifier.delivery import Outcome
from earmark_notifier.schedule import seconds_to_next_try
from tests.notifier.subscribing import cancelled, subscribe

NOON = datetime(2030, 1, 1, 12, tzinfo=UTC)


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api", "notifier"])


@pytest.mark.parametrize(
    ("failures", "status", "retry_after", "least"),
    [
        (0, 500, None, 5),
        (1, None, None, 60),
        (0, 500, "900", 5),
        (0, 429, "90", 90),
        (0, 503, "Tue, 01 Jan 2030 12:10:00 GMT", 600),
        (1, 429, "1", 60),
        (0, 429, None, 300),
        (0, 503, "soon", 300),
        (0, 503, "9" * 400, 86400),
    ],
)
def test_a_wait_follows_the_schedule_or_the_endpoint_with_jitter(
    failures, status, retry_after, least
):
    outcome = Outcome("It failed.", status, retry_after=retry_after)

    waits = {seconds_to_next_try([5, 60], failures, outcome, NOON) for _ in range(50)}

    assert len(waits) > 1
    assert least <= min(waits) and max(waits) <= least * 1.2


async def test_retries_keep_one_id_and_body_and_each_is_logged(stack, subscription, endpoint):
    redirect = web.Response(status=307, headers={"Location": "/elsewhere"})
    endpoint.script += [web.Response(status=500, text="Oops" * 1000), redirect]

    await cancelled(stack)

    delivery = await subscription.delivery("succeeded", tries=3)
    assert len(endpoint.received) == 3
    assert {(each.id, each.body) for each in endpoint.received} == {
        (delivery["id"], endpoint.received[0].body)
    }
    crashed, redirected, taken = delivery["tries"]
    assert [each["response_status"] for each in delivery["tries"]] == [500, 307, 200]
    assert crashed["response_body"].startswith("Oops") and len(crashed["response_body"]) <= 1024
    assert "Redirects are not followed" in redirected["error"]
    assert taken["error"] is None and taken["duration_ms"] >= 0


async def test_retry_after_is_waited_for_unless_one_asks_for_a_retry(subscription, endpoint):
    endpoint.script.append(web.Response(status=429, headers={"Retry-After": "1000"}))
    await subscription.send_test()
    waiting = await subscription.delivery("pending", tries=1)
    wait = datetime.fromisoformat(waiting["next_try_at"]) - datetime.now(UTC)
    assert 900 < wait.total_seconds() <= 1200

    await subscription.call("POST", f"/deliveries/{waiting['id']}/retry")

    assert (await subscription.delivery("succeeded", tries=2))["id"] == waiting["id"]


async def test_an_endpoint_that_says_nothing_is_given_up_on_in_time(make_stack, endpoint):
    stack = await make_stack(["api", "notifier"], webhook_timeout_seconds=0.3)
    subscription = await subscribe(stack, endpoint.url)
    endpoint.answering.clear()

    await subscription.send_test()

    tried = (await subscription.delivery("failed"))["tries"][0]
    assert (tried["response_status"], tried["error"]) == (
        None,
        "The endpoint did not answer in time.",
    )


async def test_recovery_sends_what_failed_since_a_time(stack, subscription, endpoint):
    endpoint.status = 500
    await subscription.send_test()
    await subscription.delivery("failed", tries=3)
    since = datetime.now(UTC).isoformat()
    await subscription.send_test()
    await subscription.delivery("failed", tries=3)
    endpoint.status = 200

    assert await subscription.call("POST", "/recover", since=since) == {"recovered": 1}

    await subscription.delivery("succeeded", tries=4)
    assert [each["status"] for each in await subscription.deliveries()] == ["succeeded", "failed"]


async def test_a_410_disables_it_and_nothing_is_lost_meanwhile(stack, subscription, endpoint):
    endpoint.script.append(web.Response(status=410))
    first = await cancelled(stack)
    await subscription.delivery("failed", tries=1)
    assert (await subscription.call("GET"))["disabled_reason"] == "gone"
    second = await cancelled(stack)
    await subscription.delivery("failed", tries=0)
    assert (await stack.call("POST", f"{subscription.path}/recover")).status == 409

    assert (await subscription.call("PATCH", enabled=True))["enabled"]
    assert await subscription.call("POST", "/recover") == {"recovered": 2}

    await endpoint.webhook(3)
    assert {each.json["data"]["id"] for each in endpoint.received[1:]} == {first, second}


@pytest.mark.parametrize(("hours", "tries", "reason"), [(119, 3, None), (121, 1, "failing")])
async def test_five_days_of_failure_disable_it(stack, subscription, endpoint, hours, tries, reason):
    endpoint.status = 500
    failing = "failing_since = now() - make_interval(hours => $1), failed_at = now()"
    await stack.value(f"UPDATE webhook_subscriptions SET {failing}", hours)

    await subscription.send_test()

    await subscription.delivery("failed", tries)
    assert (await subscription.call("GET"))["disabled_reason"] == reason
