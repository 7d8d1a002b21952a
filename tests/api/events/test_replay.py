"""Resuming with `last_event_id`."""

import asyncio
import random
from uuid import uuid4

from tests.api.events.sockets import connect, frames, placed
from tests.support.stack import MANY_CONNECTIONS

EXPIRED = "com.earmark.replay.expired.v1"
AGE = "UPDATE events SET placed_at = placed_at - make_interval(secs => $1)"


async def first_frame(stack, token=None):
    async with connect(stack, token) as socket:
        await stack.upload(token=token)
        return (await frames(socket, 1))[0]


async def resumed(stack, last_event_id, count):
    """The first frames of a resumed socket. One live event follows whatever is replayed."""
    async with connect(stack, last_event_id=last_event_id) as socket:
        await stack.upload()
        return await frames(socket, count)


async def test_what_was_missed_comes_first_though_the_api_restarted(stack):
    last = await first_frame(stack)
    missed = [(await stack.upload())["id"] for _ in range(3)]
    await placed(stack)
    await stack.value(AGE, 240)
    await stack.stop("api")
    await stack.start("api")

    told = [frame["data"]["id"] for frame in await resumed(stack, last["id"], 4)]

    assert told[:3] == missed and told[3] not in missed


async def test_an_old_unknown_or_strangers_id_is_expired_and_live_events_follow(stack):
    old, strangers = await first_frame(stack), await first_frame(stack, stack.token("user-2"))
    await stack.upload()
    await placed(stack)
    await stack.value(AGE, 301)

    for id in (old["id"], strangers["id"], str(uuid4()), "no id"):
        notice, live = await resumed(stack, id, 2)
        assert (notice["type"], notice["data"]) == (EXPIRED, {"last_event_id": id})
        assert live["data"]["action"] == "created"


async def test_a_quiet_user_who_missed_nothing_resumes_after_any_time(stack):
    last = await first_frame(stack)
    await stack.value(AGE, 3600)

    assert (await resumed(stack, last["id"], 1))[0]["type"] != EXPIRED


async def test_clients_that_reconnect_at_random_see_all_of_their_own_and_no_more(make_stack):
    stack = await make_stack(**MANY_CONNECTIONS)
    await stack.start("api", "-2")
    await stack.start("notifier", "-2")
    owners, jobs, chance = [("ada", "a"), ("bo", "a"), ("ada", "b")], 40, random.Random(1)

    async def work(token):
        await asyncio.sleep(chance.random())
        id = await stack.request(token=token)
        await stack.json("POST", f"/v1/transcriptions/{id}/cancel", token=token, api="api-2")

    async def follow(token, seen):
        while left := 1 + 3 * jobs - len(seen):
            api = chance.choice(["api", "api-2"])
            async with connect(stack, token, api, last_event_id=seen[-1]["id"]) as socket:
                seen += await frames(socket, min(left, chance.randint(1, 8)))

    tokens = [stack.token(*owner) for owner in owners]
    seen = [[await first_frame(stack, token)] for token in tokens]
    await asyncio.gather(*map(follow, tokens, seen), *map(work, tokens * jobs))

    for owner, told in zip(owners, seen, strict=True):
        own = "SELECT id::text FROM events WHERE user_id = $1 AND org_id = $2 ORDER BY position"
        assert [frame["id"] for frame in told] == await stack.column(own, *owner)
        versions = {}
        for frame in told:
            assert frame["data"]["version"] > versions.get(frame["data"]["id"], 0)
            versions[frame["data"]["id"]] = frame["data"]["version"]
