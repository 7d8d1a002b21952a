"""One subscription, and one socket, for all of an org's users."""

import aiohttp
import pytest

from tests.api.events.sockets import connect, frames, placed
from tests.notifier.subscribing import cancelled, subscribe


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api", "notifier"])


async def test_an_orgs_webhook_names_each_user_and_hears_of_no_other_org(stack, endpoint):
    subscription = await subscribe(stack, endpoint.url, stack.token(role="service"), scope="org")

    await cancelled(stack, stack.token("carol", "org-2"))
    ids = {await cancelled(stack, stack.token(user)): user for user in ("alice", "bob")}

    await placed(stack)
    assert {each["entity_id"] for each in await subscription.deliveries()} == ids.keys()
    await endpoint.webhook(2)
    heard = [each.json["data"] for each in endpoint.received]
    assert {data["id"]: data["user_id"] for data in heard} == ids


async def test_an_orgs_socket_names_each_user_and_resumes(stack):
    service = stack.token("backend", role="service")
    key = await stack.json(
        "POST", "/v1/api-keys", token=service, json={"name": "backend", "role": "service"}
    )
    async with connect(stack, service, scope="org") as socket:
        for user, org in [("alice", "org-1"), ("carol", "org-2"), ("bob", "org-1")]:
            await stack.upload(token=stack.token(user, org))
        first, second = await frames(socket, 2)

    assert [frame["data"]["user_id"] for frame in (first, second)] == ["alice", "bob"]
    async with connect(stack, key["key"], scope="org", last_event_id=first["id"]) as socket:
        assert await frames(socket, 1) == [second]


@pytest.mark.parametrize("role", ["user", "operator"])
async def test_no_other_role_has_an_orgs_socket(stack, role):
    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        await connect(stack, stack.token(role=role), scope="org")

    assert refusal.value.status == 403
