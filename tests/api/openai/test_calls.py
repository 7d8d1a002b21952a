import asyncio

import aiohttp
import pytest

from earmark_api.openai import routes
from tests.api.openai.calls import PATH, TEXT, error_of, form
from tests.support.fake_elevenlabs import hold, transcript_of
from tests.support.stack import MANY_CONNECTIONS, silent_wav
from tests.support.waiting import until

ID = "Earmark-Transcription-Id"


async def job_of(stack, data, **request):
    response = await stack.call("POST", PATH, data=data, **request)
    assert response.status == 200, await response.text()
    return response.headers[ID]


async def test_repeats_that_race_on_two_replicas_share_a_job_and_a_file(make_stack):
    stack = await make_stack(**MANY_CONNECTIONS)
    await stack.start("api", "2")

    ids = await asyncio.gather(*(job_of(stack, form(), api=api) for api in ["api", "api2"] * 5))

    assert len(set(ids)) == len(stack.provider.submits) == 1
    assert len([path for path in stack.settings.data_dir.rglob("*") if path.is_file()]) == 1


async def test_only_the_user_the_audio_and_the_options_make_another_job(stack):
    first = await job_of(stack, form(language="en"))
    service = stack.token("backend", role="service")

    same = [
        await job_of(stack, form(language="English", model="any", unknown="1", file_first=True)),
        await job_of(stack, form(languages="en-GB", prompt="Hm."), params={"api-version": "1"}),
        await job_of(stack, form(language="en", user_id="user-1"), token=service),
    ]
    others = [
        await job_of(stack, form(language="de", file_first=True)),
        await job_of(stack, form(language="en", audio=silent_wav(1))),
        await job_of(stack, form(language="en"), token=stack.token("user-2")),
        await job_of(stack, form(language="en"), token=stack.token(org="org-2")),
    ]

    assert set(same) == {first}
    assert len({first, *others}) == len(stack.provider.submits) == 5


async def test_the_model_picks_a_configured_provider_and_its_model(stack):
    models = ["elevenlabs", "elevenlabs/scribe_v9", "Systran/faster-whisper-small"]
    ids = [await job_of(stack, form(model=model)) for model in models]

    options = [(await stack.transcription(id))["options"] for id in ids]
    assert [(each.get("provider"), each.get("model")) for each in options] == [
        ("elevenlabs", None),
        ("elevenlabs", "scribe_v9"),
        (None, None),
    ]
    assert stack.provider.accepted[1].form["model_id"] == "scribe_v9"
    refused = await stack.call("POST", PATH, data=form(model="elevenlabs/no such"))
    assert (await error_of(refused, 400))["param"] == "model"


async def test_a_stream_is_kept_alive_and_hanging_up_leaves_the_job_running(stack, monkeypatch):
    monkeypatch.setattr(routes, "KEEP_ALIVE_SECONDS", 0.05)
    stack.provider.default = hold
    url = stack.url() + PATH
    async with stack.http.post(url, data=form(stream="true"), headers=stack.auth()) as response:
        assert await response.content.readline() == b": transcribing\n"
        response.close()

    await stack.provider.deliver((await stack.job()).webhook())

    await stack.reaches(response.headers[ID], "completed")


async def test_a_cancelled_job_ends_the_call_and_a_later_call_starts_anew(stack):
    stack.provider.script.append(hold)
    waiting = asyncio.create_task(stack.call("POST", PATH, data=form()))
    id = await until(lambda: stack.value("SELECT id FROM transcriptions"))
    await stack.job()
    await stack.json("POST", f"/v1/transcriptions/{id}/cancel")

    assert (await error_of(await waiting, 409))["code"] == "transcription_cancelled"
    assert await job_of(stack, form()) != str(id)


async def test_a_file_over_25_mb_and_a_speakers_sample_are_taken(make_stack):
    stack = await make_stack(require_idempotency_key=True)
    sample = ("known_speaker_references[]", "data:audio/wav;base64," + "A" * 2_000_000)

    response = await stack.call("POST", PATH, data=form(sample, audio=silent_wav(1700)))

    assert (await response.json())["text"] == TEXT
    assert response.headers["Earmark-Warnings"] == "option_ignored"
    assert await stack.value("SELECT size_bytes FROM recordings") > 26 * 10**6


async def test_what_the_provider_lacks_is_a_warning_and_no_refusal(make_stack):
    stack = await make_stack()
    await stack.stop("api")
    await stack.database.fetch("UPDATE providers SET features = '{}'")
    await stack.start("api")

    data = form(response_format="diarized_json", keywords="Ana")
    answer = await stack.json("POST", PATH, data=data)

    assert answer["text"] == TEXT
    assert [each["message"].split()[0] for each in answer["warnings"]] == [
        "Diarization",
        "keywords",
    ]


async def test_every_refusal_has_openais_shape_and_stores_nothing(make_stack):
    stack = await make_stack(services=["api"], max_upload_bytes=100_000)
    no_file = aiohttp.FormData({"model": "whisper-1"}, default_to_multipart=True)
    cut_short = {"data": b"--x\r\n", "headers": {"Content-Type": "multipart/form-data; boundary=x"}}
    refusals = [
        ({"data": form(), "token": "nonsense"}, 401, "invalid_api_key", None),
        ({"data": form(user_id="user-2")}, 403, "forbidden", None),
        ({"data": no_file}, 400, "invalid_request", "file"),
        ({"data": b"RIFF"}, 400, "invalid_request", "file"),
        ({"json": {"model": "whisper-1"}}, 400, "invalid_request", "input_audio"),
        (cut_short, 400, "malformed_body", None),
        ({"data": form(audio=b"Dear all," * 99)}, 400, "not_media", None),
        ({"data": form(audio=silent_wav(10))}, 413, "too_large", None),
        ({"data": form(*[("a", "1")] * 2001)}, 413, "too_large", None),
        ({"data": form(model="a" * 9000)}, 400, "invalid_request", "model"),
        ({"data": form(stream="maybe")}, 400, "invalid_request", "stream"),
        (
            {"data": form(response_format="doc", file_first=True)},
            400,
            "invalid_request",
            "response_format",
        ),
    ]

    for request, status, code, param in refusals:
        error = await error_of(await stack.call("POST", PATH, **request), status)
        assert (error["code"], error["param"]) == (code, param)
    await error_of(await stack.call("GET", PATH), 405)
    await error_of(await stack.call("POST", "/v1/audio/translations"), 404)
    assert not [path for path in stack.settings.data_dir.rglob("*") if path.is_file()]


@pytest.mark.parametrize("path", ["/v1/models", "/v1/models/whisper-1"])
async def test_a_rate_limit_asks_for_a_retry(make_stack, path):
    stack = await make_stack(services=["api"], rate_limit_per_minute=1)
    await stack.json("GET", path)

    limited = await stack.call("GET", path)

    assert (await error_of(limited, 429, "true"))["type"] == "rate_limit_error"
    assert limited.headers["Retry-After"]


async def test_a_long_transcript_comes_whole_from_a_worker(stack):
    stack.provider.transcript = transcript_of(" ".join(f"w{n}." for n in range(6000)))
    data = form(response_format="verbose_json", timestamp_granularities="word")

    answer = await stack.json("POST", PATH, data=data)

    assert len(answer["words"]) == len(answer["segments"]) == 6000


async def test_silence_is_an_empty_answer_in_every_format(stack):
    stack.provider.transcript = transcript_of("")

    for format in ("json", "verbose_json", "diarized_json"):
        assert (await stack.json("POST", PATH, data=form(response_format=format)))["text"] == ""
    for format, text in {"text": "", "srt": "", "vtt": "WEBVTT"}.items():
        response = await stack.call("POST", PATH, data=form(response_format=format))
        assert (await response.text()).strip() == text
