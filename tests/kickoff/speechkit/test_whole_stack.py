from aiohttp import web
from google.rpc import code_pb2 as codes
from google.rpc.status_pb2 import Status

from tests.support import audio
from tests.support.fake_speechkit import refusal, stream_of, utterance
from tests.support.stack import silent_wav
from tests.support.waiting import until


async def transcribed(stack, **request):
    id = await stack.request(**request)
    await stack.reaches(id, "completed")
    return await stack.json("GET", f"/v1/transcriptions/{id}/transcript")


async def error_of(stack, **request):
    return (await stack.reaches(await stack.request(**request), "failed"))["error"]


def speakers(transcript):
    return [(w["text"], w.get("speaker_id")) for w in transcript["words"] if w["type"] == "word"]


async def test_a_video_is_extracted_submitted_polled_for_and_at_last_erased(start, speechkit):
    stack = await start()
    speechkit.polls_until_done = 3
    recording = await stack.upload(audio.video(audio.tone(1)))

    id = await stack.request(recording, language="de")

    transcription = await stack.reaches(id, "completed")
    transcript = await stack.json("GET", f"/v1/transcriptions/{id}/transcript")
    [job] = speechkit.accepted
    assert (transcription["provider"], transcription["attempts"]) == ("speechkit", 1)
    assert (transcript["text"], transcript["language_code"]) == ("Hello from SpeechKit.", "deu")
    assert "extracted" in await stack.history(id)
    assert job.polls >= 3
    assert job.request.recognition_model.model == "general"
    assert job.request.recognition_model.language_restriction.language_code == ["de-DE"]

    assert (await stack.call("DELETE", f"/v1/recordings/{recording['id']}")).ok
    await until(lambda: job.deleted)


async def test_mono_opus_goes_as_it_is_and_its_language_is_detected(start, speechkit):
    stack = await start()
    speechkit.updates = utterance("привет мир", languages={"ru-RU": 0.9, "kk-KZ": 0.1})
    opus = audio.encode(audio.tone(1), "ogg", "libopus", 48_000)

    transcript = await transcribed(stack, audio=opus)

    [job] = speechkit.accepted
    assert job.request.content == opus
    assert job.request.recognition_model.language_restriction.language_code == ["auto"]
    assert transcript["text"] == "привет мир"
    assert (transcript["language_code"], transcript["language_probability"]) == ("rus", 0.9)


async def test_channel_tags_are_speakers_or_channels_as_was_asked(start, speechkit):
    stack = await start()
    speechkit.updates = [
        *utterance("ready", 0),
        *utterance("go", 2000, index=1),
        *utterance("steady", 1000, tag="1"),
    ]
    stereo = audio.encode([audio.tone(1), audio.tone(1, 600)], "ogg", "libopus", 48_000)

    by_speaker = await transcribed(stack, audio=stereo, diarize=True)
    by_channel = await transcribed(stack, audio=stereo, multichannel=True)

    in_turn = [("ready", "speaker_0"), ("steady", "speaker_1"), ("go", "speaker_0")]
    assert speakers(by_speaker) == speakers(by_channel) == in_turn
    assert by_speaker["text"] == by_channel["text"] == "ready steady go"
    assert [word.get("channel_index") for word in by_speaker["words"][::2]] == [None] * 3
    assert [word["channel_index"] for word in by_channel["words"][::2]] == [0, 1, 0]
    labeled, kept_apart = speechkit.accepted
    assert (labeled.channels, kept_apart.channels) == (1, 2)
    labeling = labeled.request.speaker_labeling
    assert labeling.speaker_labeling == labeling.SPEAKER_LABELING_ENABLED


async def test_silence_completes_with_an_empty_transcript(start, speechkit):
    stack = await start()
    speechkit.updates = utterance("", written="")

    for options in ({}, {"multichannel": True}):
        transcript = await transcribed(stack, audio=silent_wav(channels=2), **options)
        assert (transcript["text"], transcript["words"]) == ("", [])


async def test_a_failed_operation_spends_an_attempt_and_names_its_cause(start, speechkit):
    stack = await start()
    speechkit.failures.extend([Status(code=codes.INTERNAL, message="The model broke.")] * 2)

    error = await error_of(stack)

    assert error == {"code": "provider_error", "message": "speechkit failed: The model broke."}
    assert len(speechkit.accepted) == 2


async def test_refusals_failed_polls_and_a_cut_result_cost_one_job(start, speechkit):
    stack = await start(poll_seconds=0.01)
    speechkit.updates = [*utterance("first"), *utterance("second", 1000, index=1)]
    speechkit.submit_answers.extend(map(refusal, (codes.RESOURCE_EXHAUSTED, codes.UNAVAILABLE)))
    speechkit.poll_answers.extend(map(refusal, (codes.NOT_FOUND, codes.RESOURCE_EXHAUSTED)))
    cut = stream_of(utterance("first")) + '{"error": {"code": 14, "message": "Gone."}}'
    speechkit.fetch_answers.append(web.json_response(text=cut))

    assert (await transcribed(stack))["text"] == "first second"
    assert (speechkit.submits, len(speechkit.accepted)) == (3, 1)


async def test_a_submit_of_unknown_outcome_is_not_sent_again(start, speechkit):
    stack = await start(max_attempts=1, result_timeout_seconds=1)
    speechkit.submit_answers.append(refusal(codes.DEADLINE_EXCEEDED))

    assert (await error_of(stack))["code"] == "timeout"
    assert speechkit.submits == 1


async def test_a_wrong_key_is_dead_lettered_and_never_shown(start):
    stack = await start(speechkit_api_key="the-wrong-key")

    assert await error_of(stack) == {
        "code": "unauthenticated",
        "message": "speechkit answered 401: Unknown api key '…'",
    }
    assert await stack.value("SELECT count(*) FROM dead_letters") == 1


async def test_what_it_cannot_serve_goes_to_the_next_provider_and_leaves_it_up(start, speechkit):
    stack = await start(providers=["speechkit", "elevenlabs"])
    beyond_it = [
        {"language": "ja"},
        {"num_speakers": 3},
        {"keyterms": ["Earmark"]},
        {"multichannel": True, "audio": silent_wav(channels=3)},
    ]

    for id in [await stack.request(**request) for request in beyond_it]:
        assert (await stack.reaches(id, "completed"))["provider"] == "elevenlabs"

    assert speechkit.submits == 0
    assert (await transcribed(stack))["text"] == "Hello from SpeechKit."


async def test_what_no_provider_can_serve_fails_at_once_with_the_limit(start, speechkit):
    stack = await start(retry_initial_seconds=600, retry_max_seconds=600)

    language = await error_of(stack, language="ja")
    channels = await error_of(stack, multichannel=True, audio=silent_wav(channels=3))

    assert language["code"] == "unsupported_language"
    assert "the language ja. It knows de, en, es," in language["message"]
    assert channels["message"] == "speechkit keeps 2 channels apart, and this recording has 3."
    assert speechkit.submits == 0
