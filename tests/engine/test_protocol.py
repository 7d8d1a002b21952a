import asyncio
import json

import pytest
from elevenlabs import ElevenLabs

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark_contracts.elevenlabs import FailureWebhook, TranscriptionWebhook
from tests.engine.harness import KEY, SECRET

pytestmark = pytest.mark.long

SAMPLE = SAMPLE_PATH.read_bytes()
TRACEPARENT = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"


@pytest.fixture(scope="module")
def sdk(engine):
    return ElevenLabs(api_key=KEY, base_url=engine.url)


def test_the_official_sdk_gets_fetches_and_deletes_a_transcript(sdk, engine):
    result = sdk.speech_to_text.convert(
        model_id="scribe_v2", file=SAMPLE, language_code="eng", keyterms=["computer", "Earmark"]
    )
    assert (result.text, result.language_code) == (SAMPLE_TEXT, "eng")
    assert "".join(word.text for word in result.words) == result.text
    assert sdk.speech_to_text.transcripts.get(result.transcription_id).text == SAMPLE_TEXT

    sdk.speech_to_text.transcripts.delete(result.transcription_id)
    assert not (engine.jobs / result.transcription_id).exists()


async def test_the_official_verifier_accepts_the_webhook(sdk, peer):
    accepted = await asyncio.to_thread(
        sdk.speech_to_text.convert,
        model_id="scribe_v2",
        file=SAMPLE,
        webhook=True,
        webhook_metadata={"note": "живой ✓"},
        request_options={"additional_headers": {"traceparent": TRACEPARENT}},
    )
    hook = await peer.hook_for({"request_id": accepted.request_id})

    event = sdk.webhooks.construct_event(
        hook.body.decode(), hook.headers["ElevenLabs-Signature"], SECRET
    )
    assert event["type"] == "speech_to_text_transcription"
    data = TranscriptionWebhook.model_validate(event).data
    assert (data.transcription.text, data.transcription.language_code) == (SAMPLE_TEXT, "eng")
    assert data.webhook_metadata == {"note": "живой ✓"}
    assert hook.headers["traceparent"] == TRACEPARENT


async def test_bad_audio_is_told_by_webhook_and_to_whoever_polls(engine, peer):
    accepted = await engine.accept(b"Dear diary", webhook_metadata=json.dumps({"job": 7}))
    failure = FailureWebhook.model_validate((await peer.hook_for(accepted)).json)
    assert (failure.type, failure.webhook_metadata) == ("webhook_error", {"job": 7})
    assert "not audio or video" in failure.error_message

    status, answer = await engine.transcript(accepted)
    assert (status, answer["detail"]["code"]) == (400, "invalid_audio")
    assert not (engine.jobs / accepted["transcription_id"] / "audio").exists()


async def test_a_refused_webhook_is_sent_again(engine, peer):
    peer.refusing = True
    accepted = await engine.accept(b"")
    refused = await peer.hook_for(accepted, taken=False)
    peer.refusing = False
    assert (await peer.hook_for(accepted)).body == refused.body


async def test_audio_is_fetched_from_source_url(engine, peer):
    peer.files["/talk"] = SAMPLE
    status, transcript = await engine.submit(source_url=f"{peer.url}/talk", language_code="en")
    assert (status, transcript["text"]) == (200, SAMPLE_TEXT)


async def test_a_failed_download_is_named_without_its_url(engine, peer):
    accepted = await engine.accept(source_url=f"{peer.url}/gone?signature=hush")
    message = (await peer.hook_for(accepted)).json["error_message"]
    assert message == "source_url could not be downloaded: its server answered 404."


@pytest.mark.parametrize(
    ("audio", "fields", "code", "cause"),
    [
        (SAMPLE, {"diarize": "true"}, "unsupported_feature", "speakers"),
        (SAMPLE, {"num_speakers": "2"}, "unsupported_feature", "speakers"),
        (SAMPLE, {"use_multi_channel": "true"}, "unsupported_feature", "channels"),
        (SAMPLE, {"language_code": "tlh"}, "invalid_language_code", "tlh"),
        (SAMPLE, {"language_code": "yue"}, "invalid_language_code", "This Whisper model"),
        (SAMPLE, {"source_url": "http://127.0.0.1/"}, "invalid_request", "exactly one"),
        (SAMPLE, {"keyterms": ["x" * 300_000]}, "invalid_request", "too large"),
        (SAMPLE, {"keyterms": ["a <|en|>"]}, "invalid_keyword", "<>"),
        (None, {}, "invalid_request", "exactly one"),
        (None, {"source_url": "ftp://127.0.0.1/a.wav"}, "invalid_request", "http://"),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else str(value)[:30],
)
async def test_what_cannot_be_served_is_refused_and_leaves_nothing(
    engine, audio, fields, code, cause
):
    before = set(engine.jobs.iterdir())
    status, answer = await engine.submit(audio, **fields)
    assert (status, answer["detail"]["code"]) == (400, code)
    assert cause in answer["detail"]["message"]
    assert set(engine.jobs.iterdir()) == before


@pytest.mark.parametrize(
    "field", [{"webhook": "maybe"}, {"webhook_metadata": "[1]"}, {"webhook_metadata": "[" * 9999}]
)
async def test_a_malformed_field_is_named(engine, field):
    status, answer = await engine.submit(SAMPLE, **field)
    assert (status, answer["detail"][0]["loc"]) == (422, ["body", *field])


@pytest.mark.parametrize(
    ("content_type", "body"),
    [
        ("application/json", b"{}"),
        ("multipart/form-data", b"no boundary"),
        ("multipart/form-data; boundary=b", b""),
        (
            "multipart/form-data; boundary=b",
            b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\ncut short',
        ),
    ],
)
async def test_a_body_that_is_no_form_is_refused(engine, content_type, body):
    headers = {"Content-Type": content_type}
    status, answer = await engine.call("POST", "/v1/speech-to-text", headers, data=body)
    assert (status, answer["detail"]["code"]) == (400, "invalid_request")


@pytest.mark.parametrize("key", ["", "wrong", "ключ"])
@pytest.mark.parametrize(
    ("method", "path"), [("POST", ""), ("GET", "/transcripts/1"), ("DELETE", "/transcripts/1")]
)
async def test_every_route_needs_the_key(engine, method, path, key):
    status, answer = await engine.call(method, f"/v1/speech-to-text{path}", {"xi-api-key": key})
    assert (status, answer["detail"]["status"]) == (401, "invalid_api_key")


@pytest.mark.parametrize("name", ["0" * 32, "lock", "..%2Fengine"])
@pytest.mark.parametrize("method", ["GET", "DELETE"])
async def test_an_unknown_transcript_is_not_found(engine, method, name):
    status, answer = await engine.transcript({"transcription_id": name}, method)
    assert (status, answer["detail"]["code"]) == (404, "transcript_not_found")
