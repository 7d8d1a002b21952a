import io
import subprocess
import sys

import av
import numpy as np
import pytest

from earmark_core.media import BadMedia, decode_pcm, probe
from tests.support import audio

SECONDS = len(audio.speech()) / audio.RATE


class Remote(io.BytesIO):
    """Counts what is read, and fails once that passes `budget`."""

    def __init__(self, data, budget):
        super().__init__(data)
        self.budget = budget

    def read(self, size=-1):
        data = super().read(size)
        self.budget -= len(data)
        if self.budget < 0:
            raise ConnectionResetError
        return data


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "ulaw-8khz.wav": ("wav", "pcm_mulaw", 1, 8000, False, "audio/wav"),
        "right-side-only.wav": ("wav", "pcm_s16le", 2, 16_000, False, "audio/wav"),
        "really-an-mp3.wav": ("mp3", "mp3", 1, 22_050, False, "audio/mpeg"),
        "cover-art.mp3": ("mp3", "mp3", 1, 44_100, False, "audio/mpeg"),
        "index-at-end.m4a": ("mp4", "aac", 1, 44_100, False, "audio/mp4"),
        "lossless.flac": ("flac", "flac", 1, 16_000, False, "audio/flac"),
        "opus.ogg": ("ogg", "opus", 1, 48_000, False, "audio/ogg"),
        "browser.webm": ("webm", "opus", 1, 48_000, False, "audio/webm"),
        "video.mp4": ("mp4", "aac", 1, 44_100, True, "video/mp4"),
    }.items(),
)
def test_a_recording_is_known_by_its_content(tmp_path, name, expected):
    path = tmp_path / name
    path.write_bytes(audio.ENCODINGS[name](audio.speech()))
    info = probe(path)
    assert (info.container, info.codec, info.channels, info.sample_rate) == expected[:4]
    assert (info.has_video, info.content_type) == expected[4:]
    assert info.duration_seconds == pytest.approx(SECONDS, abs=0.1)


@pytest.mark.parametrize(
    ("muxer", "codec", "container"),
    [
        ("adts", "aac", "aac"),
        ("aiff", "pcm_s16be", "aiff"),
        ("asf", "mp2", "asf"),
        ("avi", "pcm_s16le", "avi"),
        ("caf", "alac", "caf"),
        ("matroska", "flac", "mkv"),
        ("mpegts", "mp2", "mpegts"),
        ("wav", "pcm_u8", "wav"),
    ],
)
def test_less_common_containers_are_read_whole(muxer, codec, container):
    file = io.BytesIO(audio.encode(audio.speech(), muxer, codec))
    assert probe(file).container == container
    assert sum(map(len, decode_pcm(file, 8000))) / 16_000 == pytest.approx(SECONDS, abs=0.3)


@pytest.mark.parametrize(
    ("muxer", "codec"), [("wav", "pcm_s16le"), ("flac", "flac"), ("matroska", "flac")]
)
def test_a_tag_that_is_not_utf_8_does_not_hide_the_audio(muxer, codec):
    file = io.BytesIO()
    with av.open(file, "w", format=muxer) as output:
        stream = output.add_stream(codec, audio.RATE, layout="mono")
        output.metadata["title"] = stream.metadata["title"] = "Interview"
        frame = av.AudioFrame.from_ndarray(audio.tone(1)[None], "s16", "mono")
        frame.sample_rate, frame.pts = audio.RATE, 0
        output.mux(stream.encode(frame) + stream.encode(None))
    assert b"Interview" in file.getvalue()

    tagged = io.BytesIO(file.getvalue().replace(b"Interview", "Протоколы".encode("cp1251")))
    assert probe(tagged).duration_seconds == pytest.approx(1, abs=0.1)


def test_the_test_media_have_the_traits_that_they_are_named_for():
    made = {name: make(audio.tone(1)) for name, make in audio.ENCODINGS.items()}
    assert made["index-at-end.m4a"].index(b"moov") > made["index-at-end.m4a"].index(b"mdat")
    assert av.open(io.BytesIO(made["browser.webm"])).duration is None
    assert av.open(io.BytesIO(made["cover-art.mp3"])).streams.video


@pytest.mark.parametrize(
    ("muxer", "codec", "options"),
    [("wav", "pcm_s16le", None), ("mov", "pcm_s16le", None), ("matroska", "flac", {"live": "1"})],
)
def test_a_long_recording_is_measured_by_reading_little(muxer, codec, options):
    file = audio.encode(np.tile(audio.tone(1), 600), muxer, codec, options=options)
    info = probe(Remote(file, budget=len(file) // 10))
    assert info.duration_seconds == pytest.approx(600, abs=0.1)


@pytest.mark.parametrize("budget", [0, 2000, 500_000])
def test_a_failing_store_is_not_taken_for_bad_or_short_audio(budget):
    with pytest.raises(ConnectionResetError):
        list(decode_pcm(Remote(audio.silence(60), budget), 16_000))


@pytest.mark.parametrize(
    ("make", "code"),
    [
        (lambda: b"", "empty_file"),
        (lambda: b"x", "not_media"),
        (lambda: "Протокол встречи\n".encode() * 500, "not_media"),
        (lambda: np.random.default_rng(1).bytes(100_000), "not_media"),
        (audio.video_without_sound, "no_audio"),
        (lambda: audio.silence(1)[:44], "damaged_media"),
        (lambda: audio.video(audio.speech())[:5000], "damaged_media"),
        (lambda: audio.silence(1)[:20] + b"\x34\x12" + audio.silence(1)[22:], "unsupported_codec"),
    ],
)
def test_a_file_without_audio_gets_its_cause(tmp_path, make, code):
    path = tmp_path / "talk.mp3"
    path.write_bytes(make())
    with pytest.raises(BadMedia) as refusal:
        probe(path)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("name", "make"), [("list.m3u8", audio.playlist), ("list.ffconcat", audio.concat_list)]
)
def test_the_file_that_a_playlist_names_is_not_read(tmp_path, monkeypatch, name, make):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private.mp3").write_bytes(audio.encode(audio.tone(1), "mp3", "libmp3lame"))
    (tmp_path / name).write_bytes(make("private.mp3"))
    with av.open(name) as unguarded:
        assert next(unguarded.decode(audio=0)), "FFmpeg by itself follows the list"

    with pytest.raises(BadMedia) as refusal:
        probe(tmp_path / name)
    assert refusal.value.code == "playlist"


def test_importing_the_package_does_not_load_numpy():
    script = "import sys, earmark_core.media; sys.exit('numpy' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", script]) == 0
