"""The request that each app sends, as read in its source, and what it reads of the answer."""

import base64

import pytest

from tests.api.openai.calls import AUDIO, FILE, PATH, TEXT, error_of, form, new_key


@pytest.fixture
async def post(stack):
    key = await new_key(stack)

    async def post(data=None, **request):
        response = await stack.call("POST", PATH, token=key, data=data, **request)
        assert response.status == 200, await response.text()
        return await response.json()

    return post


async def test_open_webui_with_a_form_or_json(post, stack):
    audio = {"data": base64.b64encode(AUDIO).decode(), "format": "wav"}

    assert (await post(form(language="en", file_first=True)))["text"] == TEXT
    assert (await post(json={"model": "", "language": "en", "input_audio": audio}))["text"] == TEXT
    assert [job.form["language_code"] for job in stack.provider.accepted] == ["en"]
    refused = await stack.call("POST", PATH, data=form(language="not a language"))
    assert "language" in (await error_of(refused, 400))["message"]


async def test_librechat_with_a_chunked_body(post):
    async def stream():
        yield AUDIO

    assert (await post(form(audio=stream(), file_first=True, language="en")))["text"] == TEXT


async def test_n8n_with_its_credential_test(post, stack):
    assert (await stack.json("GET", "/v1/models"))["object"] == "list"
    answer = await post(form(language="en", temperature="0"))
    assert (answer["text"], answer.get("warnings")) == (TEXT, None)


async def test_litellm_which_reads_the_duration(post):
    fields = {"response_format": "verbose_json", "prompt": "A greeting.", "temperature": "0.2"}
    answer = await post(form(("timestamp_granularities[]", "segment"), **fields))

    assert (answer["text"], answer["duration"]) == (TEXT, 3)
    assert [each["message"].split()[0] for each in answer["warnings"]] == ["prompt", "temperature"]


async def test_pipecat_which_asks_for_confidence(sdk):
    answer = await sdk.audio.transcriptions.create(
        file=FILE, model="gpt-4o-transcribe", language="en", include=["logprobs"]
    )

    assert (answer.text, {each.logprob for each in answer.logprobs}) == (TEXT, {-0.25})


async def test_livekit_with_languages_and_keywords(post, stack):
    lists = [
        ("languages[]", "en"),
        ("languages[]", "de"),
        ("keywords[]", "Ana"),
        ("keywords[]", "Bo"),
    ]
    answer = await post(form(*lists, model="gpt-4o-mini-transcribe", response_format="json"))
    whisper = await post(form(language="en", response_format="verbose_json"))

    assert (answer["text"], answer["languages"]) == (TEXT, [{"code": "en"}])
    assert stack.provider.accepted[0].keyterms == ["Ana", "Bo"]
    assert whisper["language"] == "english"


async def test_home_assistant_which_probes_and_streams(sdk, stack):
    assert (await stack.call("GET", "/test")).status == 404
    stream = await sdk.audio.transcriptions.create(
        file=FILE, model="whisper-1", response_format="json", prompt="Lights.", stream=True
    )

    assert "".join([each.delta async for each in stream if each.type.endswith("delta")]) == TEXT


async def test_vexa_which_reads_words_inside_segments(post):
    own = {"max_speech_duration_s": "15", "min_silence_duration_ms": "160"}
    answer = await post(
        form(response_format="verbose_json", timestamp_granularities="word", file_first=True, **own)
    )

    first = answer["segments"][0]
    assert (answer["text"], answer["language"], answer["duration"]) == (TEXT, "english", 3)
    assert (first["avg_logprob"], first["no_speech_prob"]) == (-0.25, 0)
    assert first["words"] == [
        {"word": "Good", "start": 0, "end": 0.4},
        {"word": "morning.", "start": 0.5, "end": 0.9},
    ]
