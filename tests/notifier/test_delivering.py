"""What a subscriber gets, and how it is signed."""

from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web

from earmark_core.webhooks import credentials as webhook_credentials
from earmark_core.webhooks.credentials import Credentials
from tests.notifier.subscribing import ROUTE, cancelled, subscribe
from tests.support.fake_elevenlabs import hold, refuse
from tests.support.fixtures import both_buses
from tests.support.waiting import until

TOKEN = "third-party-token-93c1"


@pytest.fixture
async def stack(make_stack):
    """With no provider at work, so that only cancelling ends a transcription."""
    return await make_stack(["api", "notifier"])


@both_buses
async def test_each_ending_is_told_once_and_signed(make_stack, provider, endpoint):
    stack = await make_stack()
    subscription = await subscribe(stack, endpoint.url)
    metadata = {"ticket": 7, "note": "é \x00 <b>"}

    ended = [await stack.reaches(await stack.request(metadata=metadata), "completed")]
    provider.default = refuse(400, "invalid_audio", "It is noise.")
    ended.append(await stack.reaches(await stack.request(), "failed"))
    provider.default = hold
    ended.append(await stack.transcription(await cancelled(stack)))

    await endpoint.webhook(3)
    fields = ("id", "recording_id", "status", "error", "metadata", "user_id", "warnings")
    assert {each.json["type"]: each.json["data"] for each in endpoint.received} == {
        f"transcription.{each['status']}": {name: each[name] for name in fields} for each in ended
    }
    assert ended[0]["metadata"] == metadata
    assert all(each.json.keys() == {"type", "timestamp", "data"} for each in endpoint.received)
    assert all(each.is_signed_with(subscription.secret) for each in endpoint.received)
    assert len(await subscription.deliveries()) == 3


async def test_only_ones_own_events_of_the_chosen_types_come(stack, endpoint):
    others = [
        await subscribe(stack, endpoint.url, stack.token("user-2")),
        await subscribe(stack, endpoint.url, stack.token("user-1", "org-2")),
        await subscribe(stack, endpoint.url, events=["transcription.completed"]),
    ]
    own = await subscribe(stack, endpoint.url)

    await cancelled(stack)

    await own.delivery("succeeded", tries=1)
    assert [await each.deliveries() for each in others] == [[], [], []]
    assert len(endpoint.received) == 1


async def test_both_secrets_sign_during_a_rotation_and_then_the_new_alone(
    subscription, endpoint, monkeypatch
):
    async def signers(*secrets):
        number = len(endpoint.received) + 1
        await subscription.send_test()
        webhook = await endpoint.webhook(number)
        return [secret for secret in secrets if webhook.is_signed_with(secret)]

    first = subscription.secret
    assert await signers(first) == [first]

    second = (await subscription.call("POST", "/rotate-secret"))["secret"]
    assert await signers(first, second) == [first, second]

    monkeypatch.setattr(webhook_credentials, "OVERLAP", timedelta(0))
    third = (await subscription.call("POST", "/rotate-secret"))["secret"]
    assert await signers(second, third) == [third]


def test_an_old_secret_signs_for_24_hours_however_often_it_is_rotated():
    credentials, start = Credentials(), datetime(2030, 1, 1, tzinfo=UTC)
    first = credentials.secret
    credentials.rotate(start)
    credentials.rotate(start + timedelta(hours=12))

    assert first in credentials.signing_secrets(start + timedelta(hours=24, seconds=-1))
    assert first not in credentials.signing_secrets(start + timedelta(hours=24))


async def test_secrets_and_headers_are_sent_and_never_stored_or_shown_plain(stack, endpoint):
    subscription = await subscribe(stack, endpoint.url, headers={"X-Key": f"Bearer {TOKEN}"})
    endpoint.script.append(web.Response(status=401, text=f"No such token: {TOKEN}"))

    await subscription.send_test()

    delivery = await subscription.delivery("succeeded", tries=2)
    assert endpoint.received[0].headers["X-Key"] == f"Bearer {TOKEN}"
    assert delivery["tries"][0]["response_body"] == "No such token: [hidden]"
    shown = [await subscription.call("GET"), await stack.json("GET", ROUTE), delivery]
    stored = [dict(row) for row in await stack.database.fetch("TABLE webhook_subscriptions")]
    assert shown[0]["header_names"] == ["X-Key"]
    assert TOKEN not in str([shown, stored])
    assert subscription.secret.removeprefix("whsec_") not in str([shown, stored])


async def test_the_encryption_key_can_be_replaced(stack, subscription, endpoint):
    old, new = stack.settings.encryption_key[0], "another-key-for-tests-that-is-long-enough"
    sealed = await stack.value("SELECT credentials FROM webhook_subscriptions")
    await stack.stop("notifier")
    await stack.start("notifier", encryption_key=[new, old])
    await until(lambda: stack.value("SELECT credentials <> $1 FROM webhook_subscriptions", sealed))
    await stack.stop("notifier")
    await stack.start("notifier", encryption_key=[new])

    await subscription.send_test()

    assert (await endpoint.webhook()).is_signed_with(subscription.secret)


async def test_the_guard_applies_at_subscription_and_at_each_dial(stack, subscription, endpoint):
    await stack.stop("notifier")
    await stack.start("notifier", allowed_networks=[])
    await stack.start("api", "-strict", allowed_networks=[])

    for method, path in [("POST", ROUTE), ("PATCH", subscription.path)]:
        refused = await stack.call(method, path, api="api-strict", json={"url": endpoint.url})
        assert (refused.status, (await refused.json())["code"]) == (422, "forbidden_address")
    await subscription.send_test()

    delivery = await subscription.delivery("failed", tries=3)
    assert "EARMARK_ALLOWED_NETWORKS" in delivery["tries"][0]["error"]
    assert endpoint.received == []


async def test_deleting_the_recording_erases_what_a_webhook_holds(stack, subscription, endpoint):
    endpoint.status, endpoint.text = 500, "Cannot file this for Ada."
    id = await cancelled(stack, metadata={"for": "Ada"})
    failed = await subscription.delivery("failed", tries=3)

    await stack.call("DELETE", f"/v1/recordings/{(await stack.transcription(id))['recording_id']}")
    await subscription.call("POST", f"/deliveries/{failed['id']}/retry")

    assert "Ada" not in str(await subscription.delivery("failed", tries=6))
    assert b"Ada" not in endpoint.received[-1].body


async def test_ended_deliveries_and_old_events_are_pruned(make_stack, endpoint):
    stack = await make_stack(["api", "notifier"], webhook_retention_days=1e-6)
    await subscribe(stack, endpoint.url)
    await cancelled(stack)
    await endpoint.webhook()

    await stack.value("UPDATE events SET placed_at = placed_at - interval '25 hours'")

    left = "SELECT id FROM events UNION ALL SELECT id FROM webhook_deliveries"
    await until(lambda: stack.value(f"SELECT NOT EXISTS ({left})"))
    assert await stack.value("SELECT count(*) FROM webhook_tries") == 0
