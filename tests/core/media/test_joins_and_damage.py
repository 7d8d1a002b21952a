import io
import random
from functools import partial
from types import SimpleNamespace

import av
import numpy as np
import pytest

from earmark_core.media import BadMedia, examine, extract_audio, probe
from earmark_core.media.parts import split
from earmark_core.media.reading import Reader
from tests.support import audio
from tests.support.recordings import FRAGMENTED, found_at, heard, overwritten, with_tracks

KINDS = {
    "wav": ("wav", "pcm_s16le", 16_000),
    "aiff": ("aiff", "pcm_s16be", 16_000),
    "flac": ("flac", "flac", 16_000),
    "mp3": ("mp3", "libmp3lame", 22_050),
    "aac": ("adts", "aac", 22_050),
    "ogg": ("ogg", "libopus", 24_000),
    "webm": ("webm", "libopus", 24_000),
    "m4a": ("ipod", "aac", 22_050),
    "ts": ("mpegts", "mp2", 32_000),
    "caf": ("caf", "pcm_s16le", 16_000),
    "wavpack": ("wv", "wavpack", 16_000),
}
SPEECH = np.concatenate([audio.speech()[::-1], audio.speech()[::-1], audio.speech()])
SECONDS = len(SPEECH) / audio.RATE
LAST_WORDS = SPEECH[-2 * audio.RATE :]


def warnings_of(file, tmp_path, **options):
    target = tmp_path / "derived"
    return extract_audio(io.BytesIO(file), target, keep_channels=False, **options).warnings


def assert_ends_on_time(file, within=0.15):
    assert found_at(LAST_WORDS, heard(file)) == pytest.approx(SECONDS - 2, abs=within)


@pytest.mark.parametrize("kind", KINDS)
def test_files_joined_end_to_end_are_read_and_measured_whole(kind, tmp_path):
    container, codec, rate = KINDS[kind]
    first, second = np.split(SPEECH, [4 * audio.RATE])
    file = audio.encode(first, container, codec, rate)
    file += audio.encode([second] * 2, container, codec, 48_000)

    info = probe(io.BytesIO(file))

    assert (info.is_plain, info.duration_seconds) == (False, pytest.approx(SECONDS, abs=0.3))
    assert_ends_on_time(file)
    assert warnings_of(file, tmp_path) == []


def joined(first, second):
    halves = np.split(SPEECH, [4 * audio.RATE])
    return b"".join(
        audio.encode(half, *KINDS[kind]) for half, kind in zip(halves, [first, second], strict=True)
    )


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *zip(
            KINDS,
            ["aac", "ts", "mp3", "wav", "m4a", "flac", "aac", "ts", "ogg", "wavpack", "webm"],
            strict=True,
        ),
        ("m4a", "mp3"),
        ("wavpack", "aac"),
    ],
)
def test_files_of_different_formats_that_are_joined_are_read_whole(first, second, tmp_path):
    file = joined(first, second)
    assert probe(io.BytesIO(file)).is_plain is False
    assert_ends_on_time(file, within=0.2)
    assert warnings_of(file, tmp_path) == []


BARE = {
    "aac": KINDS["aac"],
    "ac3": ("ac3", "ac3", 44_100),
    "eac3": ("eac3", "eac3", 32_000),
    "mp2": ("mp2", "mp2", 32_000),
    "mp3": (*KINDS["mp3"], {"id3v2_version": "0", "write_xing": "0"}),
    "ps": ("mpeg", "mp2", 32_000),
    "ts": KINDS["ts"],
}


def encoded(samples, kind):
    container, codec, rate, *options = (KINDS | BARE)[kind]
    return audio.encode(samples, container, codec, rate, options=dict(*options))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(("ps", second) for second in ["aac", "ac3", "eac3", "mp2", "mp3", "ts"]),
        *zip(["flac", "ogg", "caf", "ts", "aac", "mp3", "ac3"], BARE, strict=True),
    ],
)
def test_a_short_stream_without_a_header_is_found_after_any_file(first, second, tmp_path):
    file = encoded(SPEECH[: 2 * audio.RATE], first) + encoded(LAST_WORDS[: audio.RATE], second)
    assert found_at(LAST_WORDS[: audio.RATE // 2], heard(file)) == pytest.approx(2, abs=0.2)
    assert warnings_of(file, tmp_path) == []


def test_long_streams_in_a_row_are_all_found_although_the_last_is_cut_short():
    file = b"".join(encoded(SPEECH, kind) for kind in ["ps", "ac3", "ts", "mp2"])[:-100]
    assert len(heard(file)) / audio.RATE == pytest.approx(4 * SECONDS, abs=0.3)


@pytest.mark.parametrize("container", ["vob", "mpegts", "matroska", "caf", "flv"])
@pytest.mark.parametrize("cut", [0, 1, 700])
def test_the_frames_within_a_container_are_no_join(container, cut):
    whole = audio.encode(audio.quiet(3), container, "libmp3lame", 22_050)
    assert len(list(split(Reader(io.BytesIO(whole[: len(whole) - cut]))))) == 1


@pytest.mark.parametrize("first", ["flac", "ogg", "ps"])
def test_what_follows_a_file_and_cannot_be_read_is_named(first, tmp_path):
    file = encoded(SPEECH[: 4 * audio.RATE], first) + b"\x55" * 100_000
    assert warnings_of(file, tmp_path)[0].start_seconds == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("container", ["ogg", "matroska"])
def test_a_codecs_own_header_is_no_join(container):
    assert probe(io.BytesIO(audio.encode(SPEECH, container, "flac", 16_000))).is_plain


@pytest.mark.parametrize("stated", [0, 1, 32_000, 2**32 - 1])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_wav_is_read_past_the_size_in_its_header(stated, copies):
    whole = audio.encode(SPEECH)
    at = whole.index(b"data") + 4
    file = (whole[:at] + stated.to_bytes(4, "little") + whole[at + 4 :]) * copies

    info = probe(io.BytesIO(file))

    assert np.array_equal(heard(file), np.tile(SPEECH, copies))
    assert info.duration_seconds == pytest.approx(SECONDS * copies, abs=0.01)
    assert info.is_plain == (stated == 2**32 - 1 and copies == 1)


def rf64(samples):
    return audio.encode(samples, "wav", "pcm_s16le", 16_000, options={"rf64": "always"})


def wave64(samples):
    return audio.encode(samples, "w64", "pcm_s16le", 16_000)


WITH_A_SIZE = [rf64, wave64, partial(encoded, kind="aiff"), partial(encoded, kind="caf")]


@pytest.mark.parametrize("write", WITH_A_SIZE)
@pytest.mark.parametrize("copies", [1, 2])
def test_any_file_of_samples_is_read_past_a_header_from_its_first_second(write, copies, tmp_path):
    file = (write(SPEECH[: audio.RATE]) + write(SPEECH)[2 * (audio.RATE - len(SPEECH)) :]) * copies

    info = probe(io.BytesIO(file))

    assert (info.is_plain, info.duration_seconds) == (False, pytest.approx(SECONDS * copies, 0.01))
    assert found_at(LAST_WORDS, heard(file)[-len(SPEECH) :]) == pytest.approx(SECONDS - 2, 0.01)
    assert warnings_of(file, tmp_path) == []


@pytest.mark.parametrize("container", ["aiff", "caf", "w64"])
def test_a_file_that_was_written_to_a_pipe_is_read_whole(container, tmp_path):
    written = []
    with av.open(SimpleNamespace(write=written.append), "w", container) as output:
        codec = "pcm_s16be" if container == "aiff" else "pcm_s16le"
        stream = output.add_stream(codec, audio.RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(SPEECH[None], "s16", "mono")
        frame.sample_rate = audio.RATE
        output.mux(stream.encode(frame) + stream.encode(None))
    file = b"".join(written)

    assert np.array_equal(heard(file), SPEECH)
    assert warnings_of(file, tmp_path) == []


def flash_video(samples):
    """The header's flag says that it has a picture."""
    file = audio.encode(samples, "flv", "aac", 44_100)
    return file[:4] + b"\x05" + file[5:]


def video(container, codec):
    return partial(audio.encode, container=container, codec=codec, rate=44_100, picture="video")


@pytest.mark.parametrize(
    "write", [*WITH_A_SIZE, video("avi", "mp2"), video("asf", "mp2"), flash_video]
)
def test_a_file_that_is_shorter_than_its_stated_size_gets_a_warning(write, tmp_path):
    whole = write(SPEECH)
    (warning,) = warnings_of(whole[: len(whole) // 2], tmp_path)
    assert warning.code == "audio_unreadable_after"
    assert warning.start_seconds == pytest.approx(SECONDS / 2, abs=1)
    assert warnings_of(whole, tmp_path) == []


@pytest.mark.parametrize("trailer", [b"LIST\4\0\0\0INFO", b"TAG" + bytes(125), b"\0\0"])
def test_what_follows_a_wavs_samples_is_not_taken_for_audio(trailer):
    file = audio.encode(SPEECH) + trailer
    assert probe(io.BytesIO(file)).is_plain
    assert np.array_equal(heard(file), SPEECH)


@pytest.mark.parametrize("filler", [bytes, random.Random(1).randbytes])
@pytest.mark.parametrize("kind", ["flac", "mp3", "aac", "ogg", "webm", "m4a", "ts", "fragmented"])
def test_damage_is_named_and_what_follows_keeps_its_time(kind, filler, tmp_path):
    options = {"webm": {"cluster_time_limit": "1000"}, "fragmented": FRAGMENTED}.get(kind)
    whole = audio.encode(SPEECH, *KINDS.get(kind, ("mp4", "aac", 22_050)), options=options)
    file = overwritten(whole, 0.35, 0.5, filler)

    warnings = warnings_of(file, tmp_path)

    assert probe(io.BytesIO(file)).is_plain is False
    assert {each.code for each in warnings} <= {"audio_damaged", "audio_missing"}
    assert 2 < warnings[0].start_seconds < 4.7 < warnings[-1].end_seconds < 8
    # With no timestamps and a bit rate that varies, the length of the damage is an estimate.
    assert_ends_on_time(file, within=0.6 if kind == "aac" else 0.15)


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "mp3", "ogg", "webm"])
def test_a_file_that_is_cut_short_says_where(kind, tmp_path):
    whole = audio.encode(SPEECH, *KINDS[kind])
    (warning,) = warnings_of(whole[: len(whole) // 2], tmp_path)
    assert (warning.code, warning.end_seconds) == ("audio_unreadable_after", None)
    assert warning.start_seconds == pytest.approx(SECONDS / 2, abs=1.1)


def test_a_part_that_cannot_be_opened_is_named_and_the_others_are_read(tmp_path):
    whole = audio.encode(SPEECH, *KINDS["m4a"])
    file = whole + whole[:5000] + whole

    (warning,) = warnings_of(file, tmp_path)

    assert warning.code == "audio_unreadable_after"
    assert warning.start_seconds == pytest.approx(SECONDS, abs=0.1)
    assert len(heard(file)) / audio.RATE == pytest.approx(2 * SECONDS, abs=0.2)


def test_wavpack_that_is_cut_short_does_not_swallow_what_follows(tmp_path):
    whole = audio.encode(SPEECH, *KINDS["wavpack"])
    file = whole[: len(whole) // 2] + whole
    assert [each.code for each in warnings_of(file, tmp_path)] == ["audio_unreadable_after"]
    assert np.array_equal(heard(file)[-len(SPEECH) :], heard(whole))


def test_fragments_whose_clock_restarts_without_a_new_header_are_all_heard():
    first, second = (
        audio.encode(half, "mp4", "aac", 22_050, options=FRAGMENTED | {"movflags": flags})
        for half in np.split(SPEECH, [4 * audio.RATE])
        for flags in [FRAGMENTED["movflags"] + "+skip_trailer"]
    )
    assert_ends_on_time(first + second[second.index(b"moof") - 4 :])


def test_a_dropout_of_any_length_keeps_the_timeline():
    file = with_tracks([SPEECH], rate=16_000, place=lambda at: at + 700 * (at > 4))
    assert len(heard(file)) / audio.RATE == pytest.approx(700 + SECONDS, abs=0.15)


def test_a_broadcasts_clock_that_jumps_brings_no_hours_of_silence(tmp_path):
    file = with_tracks([SPEECH], "mpegts", "mp2", place=lambda at: at + 1 + 7200 * (at > 4))
    assert [each.code for each in warnings_of(file, tmp_path)] == ["clock_jumped"]
    assert_ends_on_time(file)


def test_many_dropouts_make_few_warnings_that_cover_them_all(tmp_path):
    file = with_tracks(
        [audio.tone(120)], rate=8000, place=lambda at: None if 2 <= at % 4 < 2.5 else at
    )
    warnings = warnings_of(file, tmp_path)
    assert len(warnings) <= 10
    for second in range(2, 120, 4):
        assert any(each.start_seconds < second + 0.25 < each.end_seconds for each in warnings)


def test_a_long_file_is_not_decoded_until_it_is_examined():
    whole = audio.encode(audio.tone(90), "flac", "flac")
    damaged = overwritten(whole, 0.9, 0.95)
    assert [probe(io.BytesIO(file)).is_plain for file in (whole, damaged)] == [None, None]
    assert [examine(io.BytesIO(file)).is_plain for file in (whole, damaged)] == [True, False]


@pytest.mark.parametrize("options", [None, {"live": "1"}])
def test_the_limit_counts_the_silence_that_gaps_would_bring(options, tmp_path):
    file = with_tracks([audio.tone(3)], rate=8000, options=options, place=lambda at: at * 4000)
    for read in probe, examine, lambda _, **limit: warnings_of(file, tmp_path, **limit):
        with pytest.raises(BadMedia) as refusal:
            read(io.BytesIO(file), max_seconds=60)
        assert refusal.value.code == "audio_too_long"
