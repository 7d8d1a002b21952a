"""Captions as a client meets them."""

from tests.api.live_sessions.recorder import cut, next_of, send, start
from tests.support.fake_realtime import saying


async def test_captions_reach_the_socket_and_the_last_comes_with_the_stop(make_stack, realtime):
    stack = await make_stack(["api", "live"], elevenlabs_base_url=realtime.url)
    recorder = await start(stack, captions=True)
    chunks = list(enumerate(cut(saying(1, 2, 3, pause=2).tobytes()[:-60_000])))
    async with recorder.attach() as socket:
        for sequence, audio in chunks[:12]:
            await send(socket, sequence, audio)
        assert (await next_of(socket, "segment", final=True))["text"] == "w1"
        for sequence, audio in chunks[12:23]:
            await send(socket, sequence, audio)
        assert (await next_of(socket, "segment", final=False))["index"] == 1
        for sequence, audio in chunks[23:]:
            await send(socket, sequence, audio)
        await next_of(socket, "ack", next_sequence=len(chunks))
        assert (await recorder.finish())["status"] == "ended"

    segments = (await recorder.get("/segments"))["items"]
    assert [segment["text"] for segment in segments] == ["w1", "w2", "w3"]
