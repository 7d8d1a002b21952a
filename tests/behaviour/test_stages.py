"""Extraction, the synchronous answer, and failover."""

import asyncio
import io
import threading

import pytest

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark_core import media
from earmark_core.records.cleanups import derived_audio_key
from tests.support import audio
from tests.support.fake_elevenlabs import API_KEY, FakeElevenLabs, hold, refuse, transcribe
from tests.support.fixtures import both_buses
from tests.support.stack import SERVICES
from tests.support.waiting import until


@pytest.fixture(scope="module")
def video():
    return audio.video(audio.tone(1))


def derived_file(stack, id):
    return stack.settings.data_dir / "audio" / derived_audio_key(id)


@both_buses
async def test_a_video_is_submitted_as_its_audio_which_goes_at_the_end(stack, provider, video):
    provider.default = hold
    id = await stack.request(audio=video)

    first = await stack.job()
    sent = media.probe(io.BytesIO(first.audio))
    assert (sent.container, sent.codec, sent.has_video) == ("ogg", "opus", False)
    await provider.deliver(first.failure("Try again."))
    await provider.deliver((await stack.job(2)).webhook())

    await stack.reaches(id, "completed")
    assert (await stack.history(id)).count("extracted") == 1
    await until(lambda: not derived_file(stack, id).exists())


async def test_a_repeat_finds_the_derived_file(stack, video):
    await stack.stop("kickoff")
    id = await stack.request(audio=video)
    derived_file(stack, id).parent.mkdir()
    derived_file(stack, id).write_bytes(b"left by a kickoff that died")

    await stack.start("kickoff")

    assert (await stack.job()).audio == b"left by a kickoff that died"


async def test_a_slow_extraction_holds_up_no_submit_and_stops_on_cancel(
    make_stack, video, monkeypatch
):
    stops = []

    def endless(source, target, *, keep_channels, stop: threading.Event, **more):
        stops.append(stop)
        stop.wait(60)
        raise media.Stopped

    monkeypatch.setattr(media, "extract_audio", endless)
    stack = await make_stack(provider_concurrency=1, redrive_seconds=3)
    slow = await stack.request(audio=video)
    await until(lambda: stops)
    first_lease = await stack.value("SELECT extraction_lease FROM transcriptions")

    await stack.reaches(await stack.request(), "completed")
    await until(lambda: stack.value("SELECT now() - interval '1 s' > $1", first_lease))
    await stack.json("POST", f"/v1/transcriptions/{slow}/cancel")

    await until(stops[0].is_set)
    assert len(stops) == 1


async def test_audio_that_cannot_be_extracted_fails_with_the_cause(stack, provider, video):
    recording = await stack.upload(video)
    (stack.settings.data_dir / "audio" / "recordings" / recording["id"]).write_bytes(video[:40])

    failed = await stack.reaches(await stack.request(recording), "failed")

    assert failed["error"] == {
        "code": "invalid_audio",
        "message": str(media.BadMedia("damaged_media")),
    }
    assert provider.submits == []


async def test_with_only_a_key_the_answer_is_synchronous_and_paid_once(make_stack, provider):
    stack = await make_stack(elevenlabs_webhook_secret=[], redrive_seconds=0.1)

    async def after_several_sweeps(provider, job):
        later = await stack.value("SELECT now() + interval '0.6 s'")
        await until(lambda: stack.value("SELECT due_at > $1 FROM transcriptions", later))
        return await transcribe(provider, job)

    provider.default = after_several_sweeps
    recording = await stack.upload()
    await stack.value("UPDATE recordings SET duration_seconds = 10 * 3600")
    id = await stack.request(recording)

    await stack.reaches(id, "completed")
    [job] = provider.submits
    assert job.audio and "webhook" not in job.form
    assert await stack.text(id) == "Hello from the stand-in."
    assert await stack.value("SELECT timeout_seconds FROM attempts") == 20 * 3600


async def test_out_of_credit_a_job_completes_on_the_real_engine_and_is_erased_there(
    make_stack, provider
):
    stack = await make_stack(
        [name for name in SERVICES if name != "kickoff"],
        providers=["elevenlabs", "local"],
        whisper_model="openai/whisper-tiny",
        engine_threads=1,
        engine_api_key="engine-key",
        engine_webhook_secret="engine-secret",
    )
    await stack.start("engine", engine_webhook_url=provider.webhook_url)
    await stack.start("kickoff", engine_url=stack.url("engine"))
    provider.default = refuse(401, "quota_exceeded")

    id = await stack.request(audio=SAMPLE_PATH.read_bytes())

    served = await stack.reaches(id, "completed", seconds=150)
    assert (served["provider"], served["attempts"]) == ("local", 1)
    assert audio.words(await stack.text(id)) == audio.words(SAMPLE_TEXT)
    history = (await stack.json("GET", f"/v1/transcriptions/{id}/history"))["items"]
    assert [(entry["type"], entry["details"].get("provider")) for entry in history] == [
        ("requested", None),
        ("attempt_started", "elevenlabs"),
        ("attempt_failed", "elevenlabs"),
        ("attempt_started", "local"),
        ("accepted", "local"),
        ("verified", "local"),
        ("completed", "local"),
    ]
    assert await stack.value("SELECT count(*) FROM dead_letters") == 0

    engines_folder = stack.settings.data_dir / "engine"
    assert list(engines_folder.glob("*/transcript.json"))
    await stack.call("DELETE", f"/v1/recordings/{served['recording_id']}")
    await until(lambda: [path.name for path in engines_folder.iterdir()] == ["lock"])


@pytest.fixture
async def pair(make_stack):
    """A stack that fails over to a second stand-in, in the engine's place."""
    async with FakeElevenLabs().running() as second:
        stack = await make_stack(
            providers=["elevenlabs", "local"],
            engine_url=second.url,
            engine_api_key=API_KEY,
            retry_max_tries=4,
        )
        second.webhook_url = stack.provider.webhook_url
        yield stack, second


async def test_a_provider_that_is_down_is_passed_over_until_it_may_be_back(pair, provider):
    stack, _ = pair
    provider.default = refuse(503)

    for _ in range(4):
        assert (await stack.reaches(await stack.request(), "completed"))["provider"] == "local"
    assert len({job.attempt_id for job in provider.submits}) == 3

    provider.default = transcribe
    await stack.value(
        "UPDATE providers SET down_until = now(), paused_until = NULL WHERE name = 'elevenlabs'"
    )

    async def served_by_the_first():
        return (await stack.reaches(await stack.request(), "completed"))["provider"] == "elevenlabs"

    await until(served_by_the_first)
    await until(lambda: stack.value("SELECT count(down_until) = 0 FROM providers"))


async def test_a_job_that_one_provider_fails_goes_to_the_next(pair, provider):
    stack, _ = pair
    provider.default = hold
    id = await stack.request()

    await provider.deliver((await stack.job()).failure("The model crashed."))

    served = await stack.reaches(id, "completed")
    assert (served["provider"], served["attempts"]) == ("local", 2)


async def test_a_job_goes_to_no_provider_that_lacks_its_options(pair, provider):
    stack, second = pair
    provider.default = refuse(401, "quota_exceeded")

    failed = await stack.reaches(await stack.request(diarize=True), "failed")

    assert failed["error"]["code"] == "quota_exceeded"
    assert second.submits == []


async def test_a_job_that_every_provider_refuses_is_dead_lettered(pair, provider):
    stack, second = pair
    provider.default = second.default = refuse(503)

    ids = await asyncio.gather(stack.request(), stack.request())

    for id in ids:
        await stack.reaches(id, "failed")
    assert await stack.value("SELECT count(*) FROM dead_letters") == 2
