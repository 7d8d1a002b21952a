"""One socket: who may open it, what it carries, and how it ends."""

import asyncio
import json
from datetime import timedelta

import aiohttp
import pytest
from aiohttp import WSMsgType
from structlog.testing import capture_logs

from earmark_api.events import connection
from earmark_core.security.tokens import mint
from tests.api.events.sockets import connect, frames, placed, until_closed
from tests.support.fixtures import both_buses
from tests.support.stack import SERVICES

TRACE_ID = "7a" * 16


@both_buses
async def test_frames_follow_a_recording_from_its_upload_to_its_deletion(make_stack):
    stack = await make_stack(services=SERVICES)
    caused = {"Client-Session-Id": "tab-1", "traceparent": f"00-{TRACE_ID}-{'1b' * 8}-01"}
    async with stack.http.ws_connect(f"{stack.url()}/ws", headers=stack.auth()) as socket:
        recording = await stack.upload()
        id = await stack.request(recording, headers=caused)
        told = await frames(socket, 4)
        await stack.call("DELETE", f"/v1/recordings/{recording['id']}")
        told += await frames(socket, 1)

    assert [tuple(frame["data"].values()) for frame in told] == [
        ("recording", "created", recording["id"], 1, None),
        ("transcription", "queued", id, 2, "queued"),
        ("transcription", "started", id, 3, "processing"),
        ("transcription", "completed", id, 4, "completed"),
        ("recording", "deleted", recording["id"], 5, None),
    ]
    assert list(told[0]["data"]) == ["entity", "action", "id", "version", "status"]
    assert {(frame["specversion"], frame["type"]) for frame in told} == {
        ("1.0", "com.earmark.entity.changed.v1")
    }
    assert [frame.get("sourceClientId") for frame in told] == [None, *["tab-1"] * 3, None]
    assert all(TRACE_ID in frame["traceparent"] for frame in told[1:4])


@pytest.mark.parametrize("params", [{}, {"token": "not.a.token"}])
async def test_a_socket_needs_a_good_token(stack, params):
    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        await stack.http.ws_connect(f"{stack.url()}/ws", params=params)

    assert refusal.value.status == 401


async def test_it_closes_when_the_token_expires_and_the_token_is_in_no_log(stack):
    token = mint(stack.settings, "user-1", lifetime=timedelta(seconds=3))
    with capture_logs() as lines:
        async with connect(stack, token) as socket:
            assert await until_closed(socket) == ([], 1008)
        await stack.stop("api")

    assert any(line.get("path") == "/ws" for line in lines)
    assert token not in str(lines)


async def test_it_closes_after_two_pings_go_unanswered(make_stack):
    stack = await make_stack(socket_ping_seconds=0.3)
    async with connect(stack, options={"autoping": False}) as socket:
        for _ in range(3):
            assert (await socket.receive(30)).type is WSMsgType.PING
            await socket.pong()
        unanswered, code = await until_closed(socket)

    assert (len(unanswered), code) == (2, 1011)


async def test_it_closes_with_1012_at_shutdown(stack):
    async with connect(stack) as socket:
        closed, _ = await asyncio.gather(until_closed(socket), stack.stop("api"))

    assert closed == ([], 1012)


async def test_a_text_frame_may_have_64_kib(stack):
    async with connect(stack) as socket:
        await socket.send_str("x" * 2**16)
        await stack.upload()
        await frames(socket, 1)
        await socket.send_str("x" * (2**16 + 1))

        assert await until_closed(socket) == ([], 1009)


async def test_a_reader_that_falls_behind_is_closed_and_resumes_with_no_gap(stack, monkeypatch):
    monkeypatch.setattr(connection, "MOST_FRAMES_BEHIND", 5)
    async with connect(stack) as socket:
        await stack.upload()
        seen = await frames(socket, 1)
        # Events that are placed together reach the socket's queue together.
        await stack.stop("notifier")
        burst = [(await stack.upload())["id"] for _ in range(20)]
        await stack.start("notifier")
        messages, code = await until_closed(socket)
    seen += [json.loads(message.data) for message in messages]

    async with connect(stack, last_event_id=seen[-1]["id"]) as socket:
        seen += await frames(socket, 21 - len(seen))

    assert code == 1013
    assert [frame["data"]["id"] for frame in seen[1:]] == burst


async def test_a_thousand_idle_sockets_hold_no_database_connection(make_stack):
    stack = await make_stack(database_pool_size=1)
    connector = aiohttp.TCPConnector(limit=0)
    async with aiohttp.ClientSession(connector=connector) as http:
        url, token = f"{stack.url()}/ws", stack.token()
        sockets = [await http.ws_connect(url, params={"token": token}) for _ in range(1000)]

        # With one connection in each pool, a socket that held one would starve this request.
        recording = await stack.upload()
        await placed(stack)

        told = [(await frames(socket, 1))[0]["data"]["id"] for socket in sockets]
        ours = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
        assert await stack.value(ours) < 10
    assert told == [recording["id"]] * 1000
