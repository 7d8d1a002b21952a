import asyncio

import openai
import pytest
import srt
import webvtt

from earmark_api.openai import jobs
from earmark_core.postgres.connections import DatabaseUnavailable
from tests.api.openai.calls import FILE, TEXT
from tests.support.fake_elevenlabs import hold, refuse
from tests.support.waiting import until


def create(sdk, **fields):
    return sdk.audio.transcriptions.create(**{"file": FILE, "model": "whisper-1"} | fields)


async def test_every_format_comes_from_one_job(sdk, stack):
    plain = await create(sdk, include=["logprobs"])
    verbose = await create(
        sdk, response_format="verbose_json", timestamp_granularities=["word", "segment"]
    )
    *deltas, done = [event async for event in await create(sdk, stream=True)]

    assert (plain.text, plain.usage.seconds, plain.languages[0].code) == (TEXT, 3, "en")
    assert "".join(each.token for each in plain.logprobs) == TEXT
    assert (verbose.text, verbose.language, verbose.duration) == (TEXT, "english", 3)
    assert [(each.text, each.start, each.end, each.avg_logprob) for each in verbose.segments] == [
        ("Good morning.", 0, 0.9, -0.25),
        (" Hello there.", 1, 1.9, -0.25),
    ]
    assert [(each.word, each.start) for each in verbose.words] == [
        (word, index / 2) for index, word in enumerate(TEXT.split())
    ]
    assert [each.delta for each in deltas] == ["Good morning.", " Hello there."]
    assert (done.type, done.text) == ("transcript.text.done", TEXT)
    assert await create(sdk, response_format="text") == f"{TEXT}\n"
    assert "Hello there." in list(srt.parse(await create(sdk, response_format="srt")))[-1].content
    assert "Hello there." in webvtt.from_string(await create(sdk, response_format="vtt"))[-1].text
    assert len(stack.provider.accepted) == 1
    assert await stack.text(plain._request_id) == TEXT


async def test_speakers_get_letters_in_a_body_and_in_a_stream(sdk, stack):
    asked = {"response_format": "diarized_json", "chunking_strategy": {"type": "server_vad"}}
    whole = await create(sdk, **asked)
    events = [event async for event in await create(sdk, stream=True, **asked)]

    streamed = [event for event in events if event.type == "transcript.text.segment"]
    for segments in (whole.segments, streamed):
        assert [(each.speaker, each.text) for each in segments] == [
            ("A", "Good morning."),
            ("B", "Hello there."),
        ]
    assert [job.form["diarize"] for job in stack.provider.accepted] == ["true"]


async def test_six_retries_after_time_outs_are_one_job_on_the_bill(sdk, stack):
    stack.provider.default = hold
    with pytest.raises(openai.APITimeoutError):
        await create(sdk.with_options(timeout=0.3, max_retries=0))
    job = await stack.job()

    tries = []

    async def count(request):
        tries.append(request)

    sdk._client.event_hooks["request"].append(count)
    impatient = sdk.with_options(timeout=0.3, max_retries=6)
    impatient._calculate_retry_timeout = lambda *_, **__: 0
    with pytest.raises(openai.APITimeoutError):
        await create(impatient)
    await stack.provider.deliver(job.webhook())

    assert len(tries) == 7
    assert (await create(sdk)).text == TEXT
    assert len(stack.provider.submits) == 1


async def test_a_failed_job_is_not_retried_and_says_why(sdk, stack):
    stack.provider.default = refuse(400, "invalid_audio", "It is all noise.")

    with pytest.raises(openai.BadRequestError, match="It is all noise") as refused:
        await create(sdk)
    assert refused.value.code == "invalid_audio"
    assert len(stack.provider.submits) == 1
    await stack.reaches(refused.value.response.headers["Earmark-Transcription-Id"], "failed")

    with pytest.raises(openai.APIError, match="It is all noise"):
        [event async for event in await create(sdk, stream=True)]


async def test_a_call_outlives_a_restart_of_the_api(sdk, stack):
    stack.provider.default = hold
    waiting = asyncio.create_task(create(sdk.with_options(max_retries=8)))
    job = await stack.job()

    await stack.stop("api")
    await stack.start("api")
    await until(lambda: stack.is_ready("api"))
    await stack.provider.deliver(job.webhook())

    assert (await waiting).text == TEXT
    assert len(stack.provider.submits) == 1


async def test_models_are_listed_and_any_is_found(sdk, stack):
    assert {"whisper-1", "elevenlabs"} <= {model.id async for model in sdk.models.list()}
    assert (await sdk.models.retrieve("elevenlabs/scribe_v2")).id == "elevenlabs/scribe_v2"
    assert (await stack.json("GET", "/v1/models/a/b"))["id"] == "a/b"
    with pytest.raises(openai.AuthenticationError, match="revoked"):
        await sdk.with_options(api_key="earmark_0").models.list()


async def test_a_call_waits_out_an_outage_of_the_database(sdk, provider, monkeypatch):
    outages, find = [DatabaseUnavailable(ConnectionResetError())], jobs.find_transcription

    async def find_after_the_outage(*arguments):
        if outages:
            raise outages.pop()
        return await find(*arguments)

    monkeypatch.setattr(jobs, "find_transcription", find_after_the_outage)
    transcriptions = sdk.with_options(max_retries=0).audio.transcriptions

    answer = await transcriptions.create(model="whisper-1", file=FILE)

    assert (answer.text, outages, len(provider.accepted)) == (TEXT, [], 1)
