"""Captions as a client meets them: through the socket, and in the transcript."""

from tests.api.live_sessions.recorder import cut, next_of, send, start
from tests.support.fake_elevenlabs import API_KEY
from tests.support.fake_realtime import saying


async def test_captions_reach_the_socket_and_become_the_transcript(make_stack, realtime):
    stack = await make_stack(
        providers=["local"],
        engine_url=realtime.url,
        engine_api_key=API_KEY,
        engine_webhook_secret="a-secret",
    )
    recorder = await start(stack, captions=True, final_pass=False)
    chunks = list(enumerate(cut(saying(1, 2, 3, pause=2).tobytes()[:-60_000])))
    async with recorder.attach() as socket:
        for sequence, audio in chunks[:25]:
            await send(socket, sequence, audio)
        assert (await next_of(socket, "segment", final=True))["text"] == "w1"
        assert (await next_of(socket, "segment", final=False))["index"] == 1
        for sequence, audio in chunks[25:]:
            await send(socket, sequence, audio)
        await next_of(socket, "ack", next_sequence=len(chunks))
        session = await recorder.finish()
        assert (await next_of(socket, "segment", final=True, index=2))["text"] == "w3"

    await stack.reaches(session["transcription_id"], "completed")
    assert await stack.text(session["transcription_id"]) == "w1 w2 w3"
    assert await stack.value("SELECT count(*) FROM attempts") == 0
