"""The real engine's realtime socket, with ElevenLabs' SDK and with a bare client."""

import asyncio
import base64
from contextlib import AsyncExitStack, asynccontextmanager

import aiohttp
import numpy as np
import psutil
import pytest
from elevenlabs import AudioFormat, CommitStrategy, ElevenLabs, RealtimeEvents

from earmark.sample import SAMPLE_TEXT
from earmark_engine.realtime.routes import MOST_SOCKETS
from tests.engine.harness import KEY
from tests.support.audio import RATE, encode, quiet, speech, words
from tests.support.waiting import until

pytestmark = pytest.mark.asyncio(loop_scope="module")


@asynccontextmanager
async def connected(engine, key=KEY, **query):
    url = f"{engine.url}/v1/speech-to-text/realtime"
    query = {"model_id": "scribe_v2_realtime"} | query
    async with (
        aiohttp.ClientSession(headers={"xi-api-key": key}) as http,
        http.ws_connect(url, params=query) as socket,
    ):
        yield socket


def chunk(audio, **more):
    encoded = base64.b64encode(bytes(audio)).decode()
    return {"message_type": "input_audio_chunk", "audio_base_64": encoded} | more


async def next_of(socket, message_type):
    while (message := await socket.receive_json())["message_type"] != message_type:
        assert "error" not in message
    return message


async def committed(socket, audio):
    await socket.send_json(chunk(audio, commit=True))
    return (await next_of(socket, "committed_transcript"))["text"]


def live_worker(engine):
    children = psutil.Process(engine.process.pid).children()
    return next(child for child in children if "realtime" in " ".join(child.cmdline()))


async def test_the_official_sdk_gets_partials_and_a_transcript_for_each_utterance(engine):
    client = ElevenLabs(api_key=KEY, base_url=engine.url)
    connection = await client.speech_to_text.realtime.connect(
        {
            "model_id": "scribe_v2_realtime",
            "audio_format": AudioFormat.PCM_16000,
            "sample_rate": RATE,
            "commit_strategy": CommitStrategy.VAD,
            "vad_silence_threshold_secs": 1.0,
            "include_timestamps": True,
        }
    )
    partials, finals, errors = [], [], []
    connection.on(RealtimeEvents.PARTIAL_TRANSCRIPT, partials.append)
    connection.on(RealtimeEvents.COMMITTED_TRANSCRIPT_WITH_TIMESTAMPS, finals.append)
    connection.on(RealtimeEvents.ERROR, errors.append)

    async def say(samples):
        await connection.send({"audio_base_64": base64.b64encode(samples.tobytes()).decode()})

    await say(speech()[: 2 * RATE])
    await until(lambda: partials, 120)
    assert not finals
    await say(np.concatenate([speech()[2 * RATE :], quiet(2)]))
    await until(lambda: finals, 120)
    await say(speech())
    await connection.commit()
    await until(lambda: len(finals) == 2, 120)
    await connection.close()

    assert words(partials[0]["text"])[:2] == words(SAMPLE_TEXT)[:2]
    assert [words(final["text"]) for final in finals] == [words(SAMPLE_TEXT)] * 2
    assert "".join(word["text"] for word in finals[1]["words"]) == finals[1]["text"]
    assert finals[0]["words"][-1]["end"] < len(speech()) / RATE + 1 < finals[1]["words"][0]["start"]
    assert (finals[0]["language_code"], errors) == ("eng", [])


async def test_each_manual_commit_gets_one_answer_even_for_silence_or_long_speech(engine):
    async with connected(engine, language_code="en") as socket:
        assert await committed(socket, b"") == ""
        assert await committed(socket, quiet(20)) == ""
        text = await committed(socket, np.concatenate([speech(), quiet(12), speech()]))
    assert words(text) == words(SAMPLE_TEXT) * 2


async def test_a_telephone_call_is_understood(engine):
    audio = encode(speech(), "mulaw", "pcm_mulaw", 8000)
    async with connected(engine, audio_format="ulaw_8000") as socket:
        assert words(await committed(socket, audio))[-3:] == words(SAMPLE_TEXT)[-3:]


@pytest.mark.parametrize(
    ("options", "message", "error", "cause"),
    [
        ({"key": "wrong"}, None, "auth_error", "EARMARK_ENGINE_API_KEY"),
        ({"audio_format": "mp3"}, None, "invalid_request", "audio_format"),
        ({"language_code": "xx"}, None, "invalid_request", "language_code"),
        ({"entity_redaction": "pii"}, None, "invalid_request", "entity_redaction"),
        ({"keyterms": "<|en|>"}, None, "invalid_request", "keyterm"),
        ({}, {"message_type": "hello"}, "input_error", "message_type"),
        ({}, chunk(b"", audio_base_64="é"), "input_error", "Base64"),
        ({}, chunk(b"", sample_rate=8000), "input_error", "8000"),
        ({}, chunk(bytes(2**20 + 2)), "chunk_size_exceeded", "1 MiB"),
    ],
)
async def test_a_mistake_is_named(engine, options, message, error, cause):
    async with connected(engine, **options) as socket:
        if message:
            await next_of(socket, "session_started")
            await socket.send_json(message)
        answer = await socket.receive_json()
        assert (await socket.receive()).type == aiohttp.WSMsgType.CLOSE
    assert answer["message_type"] == error
    assert cause in answer["error"]


async def test_a_socket_beyond_the_limit_is_refused(engine):
    async with AsyncExitStack() as exits:
        sockets = [
            await exits.enter_async_context(connected(engine)) for _ in range(MOST_SOCKETS + 1)
        ]
        firsts = [(await socket.receive_json())["message_type"] for socket in sockets]
    assert (firsts[0], firsts[-1]) == ("session_started", "resource_exhausted")


async def test_a_file_waits_for_an_utterance_and_goes_on_if_the_live_worker_dies(engine):
    async with connected(engine, language_code="en") as socket:
        await next_of(socket, "session_started")
        accepted = await engine.accept(encode(np.tile(speech(), 200)))
        live = live_worker(engine)
        (files,) = set(psutil.Process(engine.process.pid).children()) - {live}
        answer = asyncio.create_task(committed(socket, np.tile(speech(), 3)))
        await until(lambda: files.status() == psutil.STATUS_STOPPED)
        live.kill()
        assert words(await answer)[:10] == words(SAMPLE_TEXT)
    await until(lambda: files.status() != psutil.STATUS_STOPPED)
    assert (await engine.transcript(accepted))[1]["detail"]["code"] == "transcript_not_ready"
    await engine.transcript(accepted, "DELETE")
