import asyncio
import os
import uuid

import pytest

from earmark.client import Client, Unreachable
from earmark.stack.services import ServiceProcess
from earmark_contracts.live import Segment
from earmark_core.errors import EarmarkError
from earmark_core.records import live_captions
from tests.api.live_sessions.recorder import RATE, Recorder, noise, samples_in
from tests.support.waiting import until
from tests.support.wire import Wire

OPTIONS = {"sample_rate": RATE, "captions": False}


async def recorded(stack):
    live = Recorder(stack, await stack.value("SELECT id::text FROM live_sessions"))
    await live.get(wait=30)
    return samples_in(await live.recorded())


def stored(stack, count):
    return until(lambda: stack.value("SELECT count(*) >= $1 FROM live_chunks", count))


async def test_it_resumes_after_cuts_with_no_audio_lost_and_no_caption_lost_or_doubled(stack):
    chunks, captions, lease = [*noise(30), bytes(2**21)], [], uuid.uuid4()

    async def caption(index):
        id = await stack.value("UPDATE live_sessions SET captions_lease = $1 RETURNING id", lease)
        segment = Segment(index=index, final=True, start=index, end=index + 1, text=str(index))
        assert await live_captions.store_segment(stack.database, id, lease, segment)

    async def speech(wire):
        for number, chunk in enumerate(chunks):
            yield chunk
            if number % 10 == 2:
                await stored(stack, number)
                await caption(number // 5)
                wire.cut()
            elif number % 10 == 7:
                await caption(number // 5)
                wire.restore()

    wire = Wire(stack.services["api"].port)
    async with wire.running(), Client(wire.url, stack.token()) as client:
        session = await client.record(speech(wire), on_segment=captions.append, **OPTIONS)

    assert session.status == "ended"
    assert await recorded(stack) == b"".join(chunks)
    assert [segment.text for segment in captions] == list("012345")


async def test_no_sample_is_lost_when_the_api_is_killed(stack, database_url):
    chunks, settings = noise(400), stack.settings
    variables = {
        "EARMARK_DATABASE_URL": database_url,
        "EARMARK_DATA_DIR": str(settings.data_dir),
        "EARMARK_JWT_SECRET": settings.jwt_secret.get_secret_value(),
    }
    api = ServiceProcess("api", settings.data_dir, os.environ | variables)

    async def launch():
        api.launch()
        await until(lambda: asyncio.to_thread(api.is_ready), 120)

    async def speech():
        for number, chunk in enumerate(chunks):
            yield chunk
            if number == 300:
                await stored(stack, 1)
                api.kill()
                await launch()

    try:
        await launch()
        async with Client(api.url, stack.token()) as client:
            await client.record(speech(), **OPTIONS)
    finally:
        api.kill()

    assert await recorded(stack) == b"".join(chunks)


async def test_what_was_said_is_kept_when_the_source_fails(stack):
    async def speech():
        yield noise(1)[0]
        raise OSError("The microphone was unplugged.")

    async with Client(stack.url(), stack.token()) as client:
        with pytest.raises(OSError, match="unplugged"):
            await client.record(speech(), **OPTIONS)

    assert await recorded(stack) == noise(1)[0]


async def test_a_full_session_is_stopped_with_what_it_has(make_stack):
    async def speech():
        for chunk in noise(50):
            yield chunk

    stack = await make_stack(["api", "live"], live_max_bytes=13_000)
    async with Client(stack.url(), stack.token()) as client:
        with pytest.raises(EarmarkError, match="The session is full"):
            await client.record(speech(), **OPTIONS)

    assert await recorded(stack) == b"".join(noise(2))


async def test_it_gives_up_on_an_api_that_stays_away(stack):
    async def speech(wire):
        wire.cut()
        yield b"ab"

    wire = Wire(stack.services["api"].port)
    async with wire.running(), Client(wire.url, stack.token()) as client:
        with pytest.raises(Unreachable, match="keeps what it has acknowledged"):
            await client.record(speech(wire), patience_seconds=0.2, **OPTIONS)
