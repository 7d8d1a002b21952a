"""The subprotocol `cloudevents.json`, against the CloudEvents SDK."""

import json

import pytest
from cloudevents.core.exceptions import CloudEventValidationError
from cloudevents.core.formats.json import JSONFormat

from tests.api.events.sockets import PATIENCE_SECONDS, connect, frames
from tests.api.live_sessions.recorder import cut, send, start
from tests.support.fake_realtime import FakeRealtime, saying
from tests.support.stack import SERVICES

ASKING = {"protocols": ["other", "cloudevents.json"]}
SESSION = 'tab "sourceClientId": 1'


async def parsed(socket):
    return JSONFormat().read(None, await socket.receive_str(timeout=PATIENCE_SECONDS))


async def test_changes_parse_as_they_come_and_when_replayed(stack):
    async with connect(stack) as plain, connect(stack, options=ASKING) as socket:
        await stack.request(headers={"Client-Session-Id": SESSION})
        created, queued = await parsed(socket), await parsed(socket)
        _, as_released = await frames(plain, 2)
    async with connect(stack, options=ASKING, last_event_id=created.get_id()) as resumed:
        replayed = await parsed(resumed)
    async with connect(stack, options=ASKING, last_event_id="gone") as late:
        expired = await parsed(late)

    assert (socket.protocol, plain.protocol) == ("cloudevents.json", None)
    assert queued.get_extension("sourceclientid") == as_released["sourceClientId"] == SESSION
    assert queued.get_data() == as_released["data"]
    assert replayed.get_attributes() == queued.get_attributes()
    assert expired.get_type() == "com.earmark.replay.expired.v1"
    with pytest.raises(CloudEventValidationError):
        JSONFormat().read(None, json.dumps(as_released))


async def test_a_live_sessions_frames_parse(make_stack):
    async with FakeRealtime().running() as realtime:
        stack = await make_stack(services=SERVICES, elevenlabs_base_url=realtime.url)
        recorder = await start(stack, captions=True)
        missing = {"live.ack", "live.segment", "live.notice", "entity.changed"}
        async with recorder.attach(options=ASKING) as socket:
            await socket.send_bytes(b"short")
            for sequence, audio in enumerate(cut(saying(1, 2).tobytes())):
                await send(socket, sequence, audio)
            await stack.request(headers={"Client-Session-Id": SESSION})
            while missing:
                missing.discard((await parsed(socket)).get_type().split(".", 2)[2][:-3])
