import aiohttp

from tests.support.fixtures import both_buses
from tests.support.stack import silent_wav
from tests.support.waiting import until


@both_buses
async def test_a_recording_becomes_a_transcript_with_its_history_and_analysis(stack):
    id = await stack.request()

    transcription = await stack.reaches(id, "completed")

    assert (transcription["provider"], transcription["attempts"]) == ("elevenlabs", 1)
    assert await stack.text(id) == "Hello from the stand-in."
    await stack.job()
    history = await stack.history(id)
    assert history[:2] == ["requested", "attempt_started"]
    assert sorted(history[2:]) == ["accepted", "completed", "verified"]
    await until(lambda: stack.value("SELECT body IS NOT NULL FROM analyses"))


async def test_the_provider_gets_the_file_and_each_option_in_its_own_terms(make_stack):
    stack = await make_stack(elevenlabs_webhook_id="hook-7")
    audio = silent_wav(1)

    await stack.request(
        audio=audio, language="de", diarize=True, num_speakers=3, keyterms=["Größe", "two words"]
    )

    job = await stack.job()
    assert job.audio == audio
    assert "Content-Length" in job.headers
    assert job.keyterms == ["Größe", "two words"]
    assert {
        name: job.form[name] for name in job.form.keys() - {"webhook_metadata", "keyterms"}
    } == {
        "model_id": "scribe_v2",
        "language_code": "de",
        "tag_audio_events": "true",
        "diarize": "true",
        "num_speakers": "3",
        "webhook": "true",
        "webhook_id": "hook-7",
    }


async def test_a_provider_that_can_reach_the_store_gets_a_signed_url(make_stack):
    stack = await make_stack(public_url="https://earmark.example")
    audio = silent_wav(1)

    await stack.request(audio=audio)

    job = await stack.job()
    assert job.audio is None
    url = job.form["source_url"].replace("https://earmark.example", stack.url())
    async with aiohttp.ClientSession() as http, http.get(url) as response:
        assert await response.read() == audio
