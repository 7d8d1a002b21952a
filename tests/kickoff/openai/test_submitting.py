from itertools import accumulate

import numpy as np
import pytest
from aiohttp import web

from earmark_contracts.results import Result
from earmark_core.settings import Settings
from earmark_kickoff.providers.interface import (
    BadAccount,
    BadAudio,
    Limited,
    ProviderError,
    ServerError,
    Unavailable,
    UnknownOutcome,
)
from tests.kickoff.jobs import job_of, times
from tests.support import audio
from tests.support.fake_openai import refusal

# Fourteen seconds, with pauses from 4 to 5 and from 9 to 10.
THREE_PHRASES = audio.encode(np.concatenate([audio.tone(4), audio.quiet(1)] * 2 + [audio.tone(4)]))
SIX_SECONDS = 26_000


@pytest.fixture
def submit(connect, openai):
    async def submit(job, **settings):
        accepted = await connect("openai", openai, **settings).submit(job)
        return Result.model_validate_json(accepted.result)

    return submit


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_key_alone_sends_no_audio_anywhere():
    assert Settings(openai_api_key="key", assemblyai_api_key="key").provider_order == ["local"]


async def test_a_small_file_goes_as_it_is_with_the_options(submit, openai):
    own = {"openai": {"prompt": "A meeting.", "temperature": 0}}
    job = job_of(THREE_PHRASES, language="deu", keyterms=["Ana", "Kafka"], provider_options=own)
    openai.texts.append("Ja, gut.")

    result = await submit(job)

    [sent] = openai.accepted
    assert sent.audio == THREE_PHRASES
    assert (sent.form["language"], sent.form["temperature"]) == ("de", "0.0")
    assert sent.form["prompt"] == "A meeting. Ana, Kafka"
    assert times(result) == [("Ja,", 0, 0.4), ("gut.", 0.5, 0.9)]
    assert (result.language_code, result.warnings) == ("deu", [])


async def test_a_large_file_is_compressed_before_it_is_cut(submit, openai):
    result = await submit(job_of(THREE_PHRASES), openai_max_bytes=70_000)

    [sent] = openai.accepted
    assert len(sent.audio) <= 70_000
    assert sent.seconds == pytest.approx(14, abs=0.03)
    assert result.language_code == "eng"


@pytest.mark.parametrize("limit", [{"openai_max_bytes": SIX_SECONDS}, {"openai_max_seconds": 6}])
async def test_cuts_fall_in_the_pauses_and_times_run_on(submit, openai, limit):
    openai.texts.extend(["One.", "Two.", "Three."])

    result = await submit(job_of(THREE_PHRASES, seconds=14), **limit)

    first, second, end = accumulate(job.seconds for job in openai.accepted)
    assert 4 < first < 5 and 9 < second < 10 and end == pytest.approx(14, abs=0.06)
    assert max(len(job.audio) for job in openai.accepted) <= SIX_SECONDS
    assert result.text == "One. Two. Three."
    assert [start for _, start, _ in times(result)] == pytest.approx([0, first, second], abs=0.05)


async def test_a_server_that_takes_less_than_was_said_gets_smaller_parts(submit, openai):
    openai.largest_file = 30_000

    await submit(job_of(THREE_PHRASES))

    assert sum(job.seconds for job in openai.accepted) == pytest.approx(14, abs=0.06)


async def test_a_part_that_was_answered_is_never_sent_again(submit, openai):
    job = job_of(THREE_PHRASES)
    openai.texts.extend(["One.", "Two.", "Three."])
    openai.script.extend([None, refusal(429), web.Response(text="<html>"), None, refusal(500)])

    for kind in (Limited, ServerError, ServerError):
        with pytest.raises(kind):
            await submit(job, openai_max_bytes=SIX_SECONDS)

    assert (await submit(job, openai_max_bytes=SIX_SECONDS)).text == "One. Two. Three."
    assert (await submit(job)).text == "One. Two. Three."
    assert sum(job.seconds for job in openai.accepted) == pytest.approx(14, abs=0.06)


async def test_a_model_with_no_times_warns_and_is_asked_for_them_once(connect, openai):
    provider = connect("openai", openai, openai_model="gpt-transcribe")

    result = Result.model_validate_json((await provider.submit(job_of())).result)
    await provider.submit(job_of(keyterms=["Ana"]))

    assert codes(result) == ["no_word_times"]
    assert times(result)[0] == ("Hello", None, None)
    assert (openai.submits, len(openai.accepted)) == (4, 2)
    assert openai.accepted[1].form.getall("keywords[]") == ["Ana"]


async def test_a_server_that_times_only_segments_gives_estimates(submit, openai):
    openai.script.append(refusal(400, "Word timestamps are not supported."))
    openai.texts.append("Good day. Bye.")

    result = await submit(job_of())

    assert times(result) == [("Good", 0, 0.5), ("day.", 0.5, 1), ("Bye.", 1, 1.5)]
    assert codes(result) == ["word_times_estimated"]


async def test_a_model_that_tells_speakers_apart_names_them(submit, openai):
    openai.texts.append("Ready? Steady. Go!")

    result = await submit(job_of(diarize=True), openai_model="gpt-4o-transcribe-diarize")

    assert result.text == "Ready? Steady. Go!"
    assert [w["speaker_id"] for w in result.words[::2]] == ["speaker_0", "speaker_1", "speaker_0"]


async def test_key_terms_that_do_not_fit_are_a_warning(submit):
    result = await submit(job_of(keyterms=[f"term{n:04}" for n in range(100)]))

    [warning] = result.warnings
    assert warning.message.startswith("Only the first 89 of 100 key terms")


async def test_a_paid_answer_is_kept_despite_odd_fields(submit, openai):
    body = b'{"text": "Odd \\ud800", "words": [{"start": NaN}], "segments": 3, "language": 1}'
    openai.script.append(web.Response(body=body))

    assert (await submit(job_of())).text == "Odd \ufffd"


@pytest.mark.parametrize(
    ("status", "code", "kind"),
    [
        (429, "rate_limit_exceeded", Limited),
        (429, "insufficient_quota", BadAccount),
        (400, "invalid_value", BadAudio),
        (413, None, BadAudio),
        (503, None, Unavailable),
        (504, None, UnknownOutcome),
        (200, "server_error", ServerError),
    ],
)
async def test_each_answer_is_sorted_by_whose_fault_it_is(submit, openai, status, code, kind):
    openai.script.append(refusal(status, code=code))

    with pytest.raises(ProviderError) as raised:
        await submit(job_of())

    assert type(raised.value) is kind


async def test_an_unknown_model_is_the_fault_of_whoever_chose_it(submit):
    with pytest.raises(BadAccount):
        await submit(job_of(), openai_model="absent")
    with pytest.raises(BadAudio, match="`absent` does not exist"):
        await submit(job_of(provider="openai", model="absent"))
