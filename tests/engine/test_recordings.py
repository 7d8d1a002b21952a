import numpy as np
import pytest

from earmark.sample import SAMPLE_TEXT
from earmark_engine.windows import WINDOW_SECONDS
from tests.support import audio

pytestmark = pytest.mark.long

SAID = audio.words(SAMPLE_TEXT)


async def transcribe(engine, file, **fields):
    status, transcript = await engine.submit(file, **fields)
    assert status == 200, transcript
    assert "".join(word["text"] for word in transcript["words"]) == transcript["text"]
    return transcript


@pytest.mark.parametrize("name", audio.ENCODINGS)
async def test_every_encoding_gives_the_same_words(engine, name):
    file = audio.ENCODINGS[name](audio.speech())
    transcript = await transcribe(engine, file, name=name, language_code="en")
    assert audio.words(transcript["text"]) == SAID


async def test_a_faint_recording_is_heard(engine):
    transcript = await transcribe(engine, audio.encode(audio.speech() // 200), language_code="en")
    assert audio.words(transcript["text"]) == SAID


async def test_stereo_with_opposite_sides_is_heard(engine):
    file = audio.encode([audio.speech(), -audio.speech()])
    assert audio.words((await transcribe(engine, file, language_code="en"))["text"]) == SAID


async def test_a_thousand_keyterms_add_no_words(engine):
    terms = [f"Product {number}" for number in range(1000)]
    transcript = await transcribe(engine, audio.encode(audio.speech()), keyterms=terms)
    assert audio.words(transcript["text"]) == SAID


@pytest.mark.parametrize(
    "sound",
    [
        audio.quiet(10),
        audio.tone(10),
        np.random.default_rng(1).normal(0, 30, 10 * audio.RATE).astype(np.int16),
    ],
    ids=["silence", "tone", "hiss"],
)
async def test_sound_without_speech_gives_no_words(engine, sound):
    transcript = await transcribe(engine, audio.encode(sound))
    assert (transcript["text"], transcript["words"]) == ("", [])
    assert transcript["audio_duration_secs"] == 10


async def test_speech_across_the_end_of_a_window_keeps_its_words_and_times(engine):
    speech, second_start = audio.speech(), WINDOW_SECONDS - 2
    gap = audio.quiet(second_start - len(speech) / audio.RATE)
    file = audio.encode(np.concatenate([speech, gap, speech]))

    transcript = await transcribe(engine, file)

    assert audio.words(transcript["text"]) == SAID * 2
    starts = [word["start"] for word in transcript["words"] if word["type"] == "word"]
    assert starts == sorted(starts)
    assert np.allclose(
        np.subtract(starts[len(SAID) :], starts[: len(SAID)]), second_start, atol=0.5
    )


async def test_a_truncated_file_gives_the_words_that_are_there(engine):
    whole = audio.encode(np.concatenate([audio.speech(), audio.quiet(3), audio.speech()]))
    transcript = await transcribe(engine, whole[: len(whole) // 2 + 1], language_code="en")
    assert audio.words(transcript["text"]) == SAID


async def test_a_file_without_audio_gets_its_cause(engine, tmp_path):
    named = tmp_path / "private.mp3"
    named.write_bytes(audio.ENCODINGS["cover-art.mp3"](audio.speech()))
    for file, code, cause in [
        (b"", "empty_file", "empty"),
        (b"Minutes of the meeting\n" * 50, "invalid_audio", "not audio"),
        (audio.video_without_sound(), "invalid_audio", "no audio stream"),
        (audio.playlist(named), "invalid_audio", "playlist"),
        (audio.video(audio.speech())[:5000], "invalid_audio", "cut short"),
    ]:
        status, answer = await engine.submit(file, name="talk.m3u8")
        assert (status, answer["detail"]["code"]) == (400, code)
        assert cause in answer["detail"]["message"]
