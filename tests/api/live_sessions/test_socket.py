import asyncio
import random
import uuid

import aiohttp
import pytest

from earmark_contracts.live import CHUNK_BYTES, AudioFrame, NoticeCode, Segment
from earmark_core.records import live_captions
from tests.api.events.sockets import connect, frames, until_closed
from tests.api.live_sessions.recorder import next_of, noise, samples_in, send, start
from tests.support.pgbouncer import pgbouncer
from tests.support.stack import MANY_CONNECTIONS
from tests.support.waiting import until


async def test_the_first_frame_is_an_ack_from_which_a_client_resumes_on_any_replica(stack):
    await stack.start("api", "-2")
    live, chunks = await start(stack), noise(6)
    async with live.attach() as socket:
        (first,) = await frames(socket, 1)
        for sequence in (0, 1, 4):
            await send(socket, sequence, chunks[sequence])
        await next_of(socket, "ack", missing=[[2, 3]])

    async with live.attach(api="api-2") as socket:
        (resumed,) = await frames(socket, 1)
        for sequence in range(resumed["data"]["next_sequence"], 6):
            await send(socket, sequence, chunks[sequence])
        await next_of(socket, "ack", next_sequence=6, missing=[])
    await live.finish(last_sequence=5)

    assert first["type"] == resumed["type"] == "com.earmark.live.ack.v1"
    assert first["data"] == {"session_id": live.id, "next_sequence": 0, "missing": []}
    assert resumed["data"] == {"session_id": live.id, "next_sequence": 2, "missing": [[2, 3]]}
    assert samples_in(await live.recorded()) == b"".join(chunks)
    assert {"gap_opened", "gap_filled"} < set(await live.history())


async def test_chunks_that_are_dropped_repeated_and_reordered_over_two_replicas_all_arrive(stack):
    await stack.start("api", "-2")
    live, chunks, chance = await start(stack), noise(300, size=333), random.Random(1)
    unreliable = [n for n in range(300) for _ in range(chance.choice([0, 1, 1, 2]))]
    chance.shuffle(unreliable)
    async with live.attach() as one, live.attach(api="api-2") as other:
        for sequence in [*unreliable, 299]:
            await send(chance.choice([one, other]), sequence, chunks[sequence])
        dropped = sorted(set(range(299)) - set(unreliable))
        named = None
        while named != dropped:
            gaps = (await next_of(one, "ack"))["missing"]
            named = [n for first, last in gaps for n in range(first, last + 1)]
        for sequence in dropped:
            await live.put(sequence, chunks[sequence])
        await next_of(other, "ack", next_sequence=300)
    await live.finish(last_sequence=299)

    assert samples_in(await live.recorded()) == b"".join(chunks)


async def test_nothing_is_acknowledged_before_it_is_committed_and_nobody_else_waits(make_stack):
    stack = await make_stack(["api"], **MANY_CONNECTIONS)
    held, free = await start(stack), await start(stack)
    async with held.attach() as socket, free.attach() as other:
        await frames(socket, 1)
        async with stack.database.transaction() as session:
            await session.execute("SELECT FROM live_sessions WHERE id = $1 FOR UPDATE", held.id)
            await send(socket, 0, b"ab")
            await send(other, 0, b"cd")
            await next_of(other, "ack", next_sequence=1)
            acked = asyncio.ensure_future(next_of(socket, "ack"))
            await send(other, 1, b"ef")
            await next_of(other, "ack", next_sequence=2)
            assert not acked.done()
        assert (await acked)["next_sequence"] == 1
    assert await stack.column("SELECT audio FROM live_chunks WHERE session_id = $1", held.id) == [
        b"ab"
    ]


async def test_a_bad_frame_gets_a_notice_and_changes_nothing(stack):
    live = await start(stack)
    refused = [
        (AudioFrame(1, 7, b"cd").encode(), "bad_checksum", 1),
        (AudioFrame.of(0, b"xy").encode(), "chunk_conflict", 0),
        (AudioFrame.of(2**32 - 1, b"cd").encode(), "sequence_too_far", 2**32 - 1),
        (b"short", "bad_frame", None),
        ("text", "bad_frame", None),
    ]
    async with live.attach() as socket:
        await send(socket, 0, b"ab")
        await next_of(socket, "ack", next_sequence=1)
        for frame, code, sequence in refused:
            await (socket.send_str if isinstance(frame, str) else socket.send_bytes)(frame)
            notice = await next_of(socket, "notice")
            assert (notice["code"], notice["sequence"]) == (code, sequence)
        await send(socket, 1, b"cd")
        await next_of(socket, "ack", next_sequence=2)
        await live.finish()
        await send(socket, 2, b"ef")
        await next_of(socket, "notice", code="session_stopped")

    assert samples_in(await live.recorded()) == b"abcd"
    assert {"bad_checksum", "chunk_conflict"} < set(await live.history())


async def test_a_frame_may_take_one_mebibyte(stack):
    live = await start(stack)
    async with live.attach() as socket:
        await send(socket, 0, bytes(CHUNK_BYTES))
        await next_of(socket, "ack", next_sequence=1)
        await send(socket, 1, bytes(CHUNK_BYTES + 1))

        assert (await until_closed(socket))[1] == aiohttp.WSCloseCode.MESSAGE_TOO_BIG


async def test_a_client_that_outruns_the_commits_is_held_back_and_loses_nothing(make_stack):
    stack = await make_stack(["api", "live"], **MANY_CONNECTIONS)
    live, chunks = await start(stack), noise(12, size=2**19)

    async def send_all(socket):
        for chunk in enumerate(chunks):
            await send(socket, *chunk)

    async with live.attach() as socket:
        async with stack.database.transaction() as session:
            await session.execute("SELECT FROM live_sessions FOR UPDATE")
            sending = asyncio.create_task(send_all(socket))
            await next_of(socket, "notice", code="backpressure")
        await next_of(socket, "notice", code="backpressure_cleared")
        await sending
        await send(socket, 11, chunks[11])
        await next_of(socket, "ack", next_sequence=12)
    await live.finish()

    assert samples_in(await live.recorded()) == b"".join(chunks)


async def test_a_client_that_reads_nothing_still_has_its_audio_stored(stack):
    live, chunks = await start(stack), noise(2000, size=320)
    async with live.attach() as socket:
        for chunk in enumerate(chunks):
            await send(socket, *chunk)
        await until(lambda: stack.value("SELECT next_sequence = 2000 FROM live_sessions"))
    await live.finish()

    assert samples_in(await live.recorded()) == b"".join(chunks)


async def test_it_works_behind_a_pooler_that_carries_no_signals(make_stack, database_url):
    with pgbouncer(database_url, "transaction") as url:
        stack = await make_stack(["api", "live"], database_url=url)
        live, chunks = await start(stack), noise(2)
        async with live.attach() as socket:
            await send(socket, 0, chunks[0])
            await live.put(1, chunks[1])
            await next_of(socket, "ack", next_sequence=2)
        await live.stop()
        await until(lambda: stack.value("SELECT status = 'ended' FROM live_sessions"))

        assert samples_in(await live.recorded()) == b"".join(chunks)
        for name in ("api", "live"):
            await stack.stop(name)


async def test_captions_and_notices_reach_each_socket_and_final_ones_are_replayed(make_stack):
    stack = await make_stack(["api"])
    live, lease = await start(stack), uuid.uuid4()
    await stack.value("UPDATE live_sessions SET captions_lease = $1", lease)
    captioner = stack.database, uuid.UUID(live.id), lease

    def segment(index, final=True):
        return Segment(index=index, final=final, start=index, end=index + 1, text=f"ü\0 {index}")

    for index in range(3):
        assert await live_captions.store_segment(*captioner, segment(index))
    await live_captions.send_notice(*captioner, NoticeCode.TRANSCRIBER_UNAVAILABLE, "Down.")

    async with live.attach(after_segment=0) as socket, live.attach() as late:
        replayed = [frame["data"] for frame in await frames(socket, 4)]
        await next_of(late, "notice", code="transcriber_unavailable")
        previewed = asyncio.ensure_future(next_of(late, "segment"))
        while not previewed.done():
            await live_captions.send_partial(*captioner[:2], segment(3, final=False))
            await asyncio.wait([previewed], timeout=0.1)
        await live_captions.store_segment(*captioner, segment(3))
        finals = [await next_of(each, "segment", final=True) for each in (socket, late)]

    assert [data.get("index") for data in replayed] == [None, 1, 2, None]
    assert previewed.result().items() >= {"index": 3, "final": False, "text": "ü\0 3"}.items()
    assert finals == [segment(3).model_dump() | {"session_id": live.id}] * 2
    page = await live.get("/segments", after_ms=1000, limit=2)
    rest = await live.get("/segments", cursor=page["next_cursor"])
    assert [[it["index"] for it in each["items"]] for each in (page, rest)] == [[1, 2], [3]]


async def test_each_change_of_status_is_an_event(make_stack):
    stack = await make_stack(["api", "live", "notifier"])
    async with connect(stack) as socket:
        live = await start(stack)
        await live.put(0, noise(1)[0])
        await live.finish()
        await live.call("DELETE")
        changes = [await next_of(socket, "changed", entity="live_session") for _ in range(4)]

    assert [(each["version"], each["action"], each["status"]) for each in changes] == [
        (1, "started", "recording"),
        (2, "stopped", "composing"),
        (3, "ended", "ended"),
        (4, "discarded", "discarded"),
    ]


async def test_nobody_attaches_to_anothers_session(stack):
    live = await start(stack)
    for token in (stack.token("bob"), stack.token(org="other"), stack.token("o", role="operator")):
        with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
            await live.attach(token=token)
        assert refusal.value.status == 404
