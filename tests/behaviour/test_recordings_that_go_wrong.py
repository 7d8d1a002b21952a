"""Files that lose speech in other tools, from upload to the bytes that the provider gets."""

import numpy as np
import pytest

from tests.notifier.subscribing import subscribe
from tests.support import audio
from tests.support.fake_elevenlabs import transcript_of
from tests.support.recordings import (
    FRAGMENTED,
    found_at,
    heard_naively,
    overwritten,
    synthetic_speech,
    with_tracks,
)


@pytest.fixture
def boat():
    return synthetic_speech("The boat leaves the harbor at seven in the morning.")


@pytest.fixture
def reply():
    return synthetic_speech("Please be on time, because nobody is going to wait.", "en-gb")


@pytest.fixture
def transcribe(make_stack, provider):
    async def run(file, **options):
        """The recording, the transcription, and the samples that the provider heard."""
        stack = await make_stack()
        recording = await stack.upload(file)
        done = await stack.reaches(await stack.request(recording, **options), "completed")
        return recording, done, heard_naively(provider.accepted[-1].audio)

    return run


def after(seconds, samples):
    return np.concatenate([audio.quiet(seconds), samples])


def at(seconds):
    return pytest.approx(seconds, abs=0.12)


def codes(transcription):
    return [each["code"] for each in transcription["warnings"]]


async def test_speech_behind_a_silent_first_track_is_heard(transcribe, boat):
    _, done, sent = await transcribe(with_tracks([audio.quiet(5), boat], "mp4", video=True))
    assert (found_at(boat, sent), codes(done)) == (at(0), [])


@pytest.mark.parametrize("video", [True, False])
async def test_speakers_with_a_track_each_are_both_heard(transcribe, boat, reply, video):
    _, done, sent = await transcribe(with_tracks([boat, after(4.5, reply)], "mp4", video=video))
    assert (found_at(boat, sent), found_at(reply, sent), codes(done)) == (at(0), at(4.5), [])


async def test_of_a_dubbed_film_the_language_asked_for_is_heard(transcribe, boat):
    german = synthetic_speech("Das Schiff verlässt den Hafen morgen früh um sieben.", "de")
    film = with_tracks([german, boat], languages=["ger", "eng"], video=True)

    _, done, sent = await transcribe(film, language="en")

    assert (found_at(boat, sent), found_at(german, sent)) == (at(0), None)
    assert codes(done) == ["track_left_out"]
    assert "track 0 (ger)" in done["warnings"][0]["message"]


async def test_a_track_is_taken_by_its_index(transcribe, boat, reply):
    _, done, sent = await transcribe(with_tracks([boat, reply]), audio_track=1)
    assert (found_at(boat, sent), found_at(reply, sent)) == (None, at(0))
    assert done["options"]["audio_track"] == 1


@pytest.mark.parametrize(("count", "has"), [(1, "only track 0"), (2, "tracks 0 to 1")])
async def test_a_track_that_is_not_there_is_refused(make_stack, boat, count, has):
    stack = await make_stack()
    recording = await stack.upload(with_tracks([boat] * count))
    body = {"recording_id": recording["id"], "audio_track": count}
    response = await stack.call("POST", "/v1/transcriptions", json=body)
    refusal = await response.json()
    assert (response.status, refusal["code"]) == (422, "no_audio") and has in refusal["detail"]


async def test_where_tracks_were_not_counted_a_missing_one_fails_unpaid(make_stack, provider):
    stack = await make_stack()
    recording = await stack.upload()
    await stack.database.fetch("UPDATE recordings SET audio_tracks = NULL, is_plain = NULL")
    failed = await stack.reaches(await stack.request(recording, audio_track=1), "failed")
    assert "no audio track 1" in failed["error"]["message"]
    assert provider.submits == []


@pytest.mark.parametrize(
    "join",
    [
        lambda a, b: audio.encode(a) + audio.encode(b),
        lambda a, b: (
            audio.encode([a, a], "ogg", "libopus", 48_000)
            + audio.encode(b, "ogg", "libopus", 16_000)
        ),
        lambda a, b: b"".join(
            audio.encode(x, "mp4", "aac", 48_000, options=FRAGMENTED) for x in (a, b)
        ),
    ],
    ids=["wav", "ogg", "mp4"],
)
async def test_a_joined_file_is_heard_and_measured_whole(transcribe, boat, reply, join):
    recording, done, sent = await transcribe(join(boat, reply))
    assert (found_at(boat, sent), found_at(reply, sent)) == (at(0), at(len(boat) / audio.RATE))
    assert recording["duration_seconds"] == at((len(boat) + len(reply)) / audio.RATE)
    assert codes(done) == []


async def test_speech_after_many_short_dropouts_keeps_its_time(transcribe, boat):
    file = with_tracks([after(20, boat)], place=lambda t: None if t < 19 and t % 0.5 > 0.4 else t)

    _, done, sent = await transcribe(file)

    (warning,) = done["warnings"]
    assert found_at(boat, sent) == at(20)
    assert warning["code"] == "audio_missing"
    assert warning["start_seconds"] < 1.1 < 18 < warning["end_seconds"]


@pytest.mark.parametrize(
    "form", [("mp3", "libmp3lame", {"write_xing": "0"}), ("adts", "aac", None)], ids=["mp3", "aac"]
)
async def test_a_length_that_no_header_gives_is_measured(make_stack, boat, form):
    container, codec, options = form
    # Two bit rates, so that a guess from the first frames is far off.
    file = audio.encode(audio.quiet(10), container, codec, 8000, options=options)
    loud = audio.encode(boat, container, codec, 48_000, options=options)
    file += loud[loud.index(b"\xff") :]

    recording = await (await make_stack(["api"])).upload(file)

    assert recording["duration_seconds"] == pytest.approx(10 + len(boat) / audio.RATE, abs=0.3)


async def test_a_little_sound_over_hundreds_of_hours_is_refused_at_upload(make_stack):
    stack = await make_stack(["api"])
    file = with_tracks([audio.tone(60)], codec="pcm_s16le", rate=8000, place=lambda t: t * 5990)

    answer = await stack.call("POST", "/v1/recordings", data=file)

    assert answer.status == 422
    assert (await answer.json())["code"] == "audio_too_long"
    assert await stack.value("SELECT count(*) FROM recordings") == 0


async def test_a_long_whole_file_is_examined_once_and_then_goes_untouched(make_stack, provider):
    stack, file = await make_stack(), audio.encode(audio.tone(70), "flac", "flac")

    id = await stack.request(audio=file)
    await stack.reaches(id, "completed")

    assert provider.accepted[0].audio == file
    assert (await stack.history(id)).count("examined") == 1


async def test_a_recording_stored_unexamined_is_examined_and_measured(make_stack, provider, boat):
    stack = await make_stack()
    recording = await stack.upload(audio.encode(boat) * 3)
    await stack.database.fetch("UPDATE recordings SET is_plain = NULL, duration_seconds = 3")

    await stack.reaches(await stack.request(recording), "completed")

    assert len(heard_naively(provider.accepted[0].audio)) == pytest.approx(3 * len(boat), abs=800)
    measured = await stack.value("SELECT duration_seconds FROM recordings")
    assert measured == at(3 * len(boat) / audio.RATE)


async def test_a_stored_recording_that_is_too_long_fails_unpaid(make_stack, provider):
    stack = await make_stack(["api", "relay", "supervisor"])
    recording = await stack.upload(audio.silence(10))
    await stack.database.fetch("UPDATE recordings SET is_plain = NULL")
    await stack.start("kickoff", max_audio_hours=0.001)

    failed = await stack.reaches(await stack.request(recording), "failed")

    assert "EARMARK_MAX_AUDIO_HOURS" in failed["error"]["message"]
    assert provider.submits == []


async def test_warnings_reach_the_webhook(make_stack, endpoint, boat):
    stack = await make_stack(allowed_networks=["127.0.0.1/32"])
    await subscribe(stack, endpoint.url)
    file = overwritten(audio.encode(boat, "mp3", "libmp3lame"), 0.4, 0.6)

    done = await stack.reaches(await stack.request(audio=file), "completed")

    await endpoint.webhook(1)
    assert codes(done) == ["audio_damaged"]
    assert endpoint.received[0].json["data"]["warnings"] == done["warnings"]


@pytest.mark.parametrize("make", [audio.encode, audio.video])
@pytest.mark.parametrize(("loudness", "expected"), [(0, []), (0.02, ["no_speech_found"])])
async def test_an_empty_transcript_gets_a_warning_unless_the_audio_is_silent(
    transcribe, provider, boat, make, loudness, expected
):
    provider.transcript = transcript_of("")
    _, done, _ = await transcribe(make((boat * loudness).astype(np.int16)))
    assert codes(done) == expected
