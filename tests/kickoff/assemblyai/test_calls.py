import asyncio
import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import assemblyai as sdk
import pytest
from aiohttp import web

from earmark_contracts.results import Failure, Result
from earmark_kickoff.providers.interface import (
    BadAccount,
    BadAudio,
    Limited,
    Pending,
    ProviderError,
    ServerError,
    Unavailable,
    UnknownOutcome,
)
from tests.kickoff.jobs import job_of, times
from tests.support.fake_assemblyai import API_KEY, Job, refusal, words_of
from tests.support.stack import silent_wav


@pytest.fixture
def provider(connect, assemblyai):
    assemblyai.holds_jobs = True
    return connect("assemblyai", assemblyai)


@pytest.fixture
def outcome(provider, assemblyai):
    async def outcome(kind=Result, error=None, **options):
        accepted = await provider.submit(job_of(**options))
        await assemblyai.finish(assemblyai.accepted[-1], error)
        return kind.model_validate_json(await provider.poll(accepted.job_id))

    return outcome


@pytest.mark.filterwarnings("ignore::pydantic.PydanticDeprecatedSince20")
async def test_assemblyais_own_sdk_works_against_the_stand_in(assemblyai, monkeypatch):
    settings = sdk.Settings(api_key=API_KEY, base_url=assemblyai.url, polling_interval=0.1)
    monkeypatch.setattr(sdk, "settings", settings)
    monkeypatch.setattr(sdk.Client, "_default", None)

    def use():
        transcriber = sdk.Transcriber(client=sdk.Client.get_default())
        config = sdk.TranscriptionConfig(speech_models=["universal-2"], speaker_labels=True)
        transcript = transcriber.transcribe(io.BytesIO(silent_wav()), config)
        listed = transcriber.list_transcripts().transcripts
        return transcript, listed, sdk.Transcript.delete_by_id(transcript.id)

    transcript, [listed], deleted = await asyncio.to_thread(use)

    assert (transcript.text, transcript.words[1].start) == ("Hello from the stand-in.", 500)
    assert (listed.id, listed.audio_url) == (transcript.id, transcript.audio_url)
    assert deleted.audio_url == "http://deleted_by_user"


async def test_options_take_its_names_and_words_take_ours(outcome, assemblyai):
    assemblyai.words = words_of("Ja,", speaker="B") + words_of("gut.", 1500, speaker="A")
    own = {"disfluencies": True, "custom_spelling": [{"from": ["anna"], "to": "Ana"}]}

    result = await outcome(
        language="deu", num_speakers=3, keyterms=["Ana"], provider_options={"assemblyai": own}
    )

    [job] = assemblyai.accepted
    assert job.audio == silent_wav()
    assert job.request == own | {
        "audio_url": job.request["audio_url"],
        "speech_models": ["universal-3-5-pro", "universal-2"],
        "language_code": "de",
        "speaker_labels": True,
        "speaker_options": {"max_speakers_expected": 3},
        "keyterms_prompt": ["Ana"],
    }
    assert (result.text, result.language_code) == ("Ja, gut.", "deu")
    assert times(result) == [("Ja,", 0, 0.4), ("gut.", 1.5, 1.9)]
    assert [word["speaker_id"] for word in result.words[::2]] == ["speaker_0", "speaker_1"]


async def test_channels_are_counted_from_zero(outcome, assemblyai):
    assemblyai.words = words_of("Left.", channel="1") + words_of("On the right.", channel="2")

    result = await outcome(multichannel=True)

    said = [(each.channel_index, each.text, each.language_code) for each in result.channels]
    assert said == [(0, "Left.", "eng"), (1, "On the right.", "eng")]
    assert assemblyai.accepted[0].request["language_detection"] is True


async def test_an_error_is_a_failure_unless_it_is_only_silence(outcome):
    silence = "language_detection cannot be performed on files with no spoken audio."

    assert (await outcome(Failure, "Too short.")).message == "assemblyai failed: Too short."
    assert (await outcome(Result, silence)).text == ""


async def test_a_job_is_queued_runs_and_is_erased_once_it_has_ended(provider, assemblyai):
    id = (await provider.submit(job_of())).job_id
    [job] = assemblyai.accepted

    assert await provider.poll(id) == Pending(queued=True)
    job.status = "processing"
    assert await provider.poll(id) == Pending()
    with pytest.raises(Limited):
        await provider.delete(id)
    await assemblyai.finish(job)
    await provider.delete(id)

    assert "was deleted" in Failure.model_validate_json(await provider.poll(id)).message
    assert (await provider.poll("absent"), await provider.delete("absent")) == (None, None)


async def test_a_lost_job_is_found_behind_pages_of_newer_ones(provider, assemblyai):
    keys, now = [], datetime.now(UTC)

    async def commit(key):
        assert not assemblyai.accepted
        keys.append(key)

    assemblyai.lost_answers.append(web.Response(status=504))
    with pytest.raises(UnknownOutcome):
        await provider.submit(replace(job_of(), before_last_byte=commit))
    [lost] = assemblyai.accepted
    old = [Job({"audio_url": "old"}, created=now - timedelta(days=1)) for _ in range(900)]
    assemblyai.accepted = [*old, lost, *(Job({"audio_url": "new"}) for _ in range(450))]

    assert (await provider.find(keys[0], now)).job_id == lost.id
    assert await provider.find("never submitted", now) is None
    assert assemblyai.listings == 6


@pytest.mark.parametrize(
    ("call", "status", "message", "kind"),
    [
        ("upload", 500, "Oops.", Unavailable),
        ("upload", 504, "Oops.", Unavailable),
        ("submit", 500, "Oops.", ServerError),
        ("submit", 504, "Oops.", UnknownOutcome),
        ("submit", 403, "Too many requests.", Limited),
        ("submit", 400, "Your current account balance is negative.", BadAccount),
        ("submit", 400, "The language is not supported.", BadAudio),
    ],
)
async def test_each_answer_is_sorted(provider, assemblyai, call, status, message, kind):
    getattr(assemblyai, f"{call}_answers").append(refusal(status, message))

    with pytest.raises(ProviderError) as raised:
        await provider.submit(job_of(provider="assemblyai", model="universal-2"))

    assert type(raised.value) is kind
