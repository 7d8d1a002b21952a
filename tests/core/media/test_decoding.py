import io
import random
import threading
from contextlib import suppress

import av
import numpy as np
import pytest

from earmark_core.media import BadMedia, MediaInfo, Stopped, decode_pcm, extract_audio, probe
from tests.support import audio


def decoded(file):
    return np.frombuffer(b"".join(decode_pcm(io.BytesIO(file), audio.RATE)), np.int16)


def seconds(samples):
    return len(samples) / audio.RATE


def pitch(samples, rate):
    return np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)


def test_a_video_becomes_mono_ogg_opus(tmp_path):
    target = tmp_path / "derived"
    extract_audio(io.BytesIO(audio.video([audio.tone(2)] * 2)), target, keep_channels=False)
    duration = pytest.approx(2, abs=0.1)
    assert probe(target) == MediaInfo("ogg", "opus", 1, 48_000, duration, False, "audio/ogg")


@pytest.mark.parametrize("count", [1, 2, 3, 5, 6])
def test_kept_channels_stay_apart_and_in_order(tmp_path, count):
    pitches = [500 + 300 * number for number in range(count)]
    source = io.BytesIO(audio.encode([audio.tone(1, hertz) for hertz in pitches]))
    extract_audio(source, tmp_path / "derived", keep_channels=True)
    with av.open(str(tmp_path / "derived")) as file:
        channels = np.hstack([frame.to_ndarray() for frame in file.decode(audio=0)])
    assert [pitch(channel, 48_000) for channel in channels] == pytest.approx(pitches, abs=5)


@pytest.mark.parametrize("speaking", range(6))
def test_no_channel_is_left_out_of_the_mix(speaking):
    channels = [audio.tone(1) if number == speaking else audio.quiet(1) for number in range(6)]
    assert decoded(audio.encode(channels)).max() == pytest.approx(10_000 / 6, rel=0.02)


def test_audio_that_starts_late_keeps_its_place_in_the_video():
    samples = decoded(audio.video(audio.tone(1), starts_at=3))
    assert np.argmax(samples > 5000) / audio.RATE == pytest.approx(3, abs=0.1)


def test_recordings_joined_end_to_end_are_read_whole():
    mono = audio.encode(audio.tone(2), "adts", "aac", 22_050)
    stereo = audio.encode([audio.tone(2)] * 2, "adts", "aac", 44_100)
    assert seconds(decoded(mono + stereo)) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    "name", ["24-bit.wav", "cover-art.mp3", "lossless.flac", "opus.ogg", "browser.webm"]
)
def test_a_truncated_file_gives_the_audio_that_is_there(name):
    whole = audio.ENCODINGS[name](audio.tone(10))
    assert 3 < seconds(decoded(whole[: len(whole) // 2])) < 6


@pytest.mark.parametrize("name", audio.ENCODINGS)
def test_damage_anywhere_gives_audio_or_bad_media_and_no_other_error(tmp_path, name):
    whole, dice = audio.ENCODINGS[name](audio.tone(0.3)), random.Random(name)
    assert decoded(whole).any()
    for _ in range(20):
        damaged = bytearray(whole)
        for _ in range(4):
            damaged[dice.randrange(-100, 100)] = dice.randrange(256)
        with suppress(BadMedia):
            assert probe(io.BytesIO(damaged)).channels > 0
            extract_audio(io.BytesIO(damaged), tmp_path / "derived", keep_channels=True)


def test_an_extraction_that_is_stopped_leaves_no_file(tmp_path):
    stop = threading.Event()
    stop.set()
    with pytest.raises(Stopped):
        extract_audio(io.BytesIO(audio.silence()), tmp_path / "out", keep_channels=False, stop=stop)
    assert list(tmp_path.iterdir()) == []
