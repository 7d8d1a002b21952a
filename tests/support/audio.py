"""Test media, made from the bundled sample. The functions that make a file return its bytes."""

import io
import re
from fractions import Fraction

import av
import numpy as np

from earmark.sample import SAMPLE_PATH

RATE = 16_000


def words(text):
    """For comparing what was said, without case and punctuation."""
    return re.findall(r"[\w']+", text.lower())


def speech():
    """The sample as 16-bit values at `RATE`."""
    with av.open(str(SAMPLE_PATH)) as file:
        return np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)])


def quiet(seconds):
    return np.zeros(round(seconds * RATE), np.int16)


def tone(seconds, hertz=440):
    times = np.arange(round(seconds * RATE)) / RATE
    return (10_000 * np.sin(2 * np.pi * hertz * times)).astype(np.int16)


def encode(
    samples,
    container="wav",
    codec="pcm_s16le",
    rate=RATE,
    *,
    picture=None,
    options=None,
    starts_at=0,
):
    """`samples` is one array or a list of one for each channel; `picture` is `video` or `cover`."""
    channels = np.atleast_2d(samples)
    file = io.BytesIO()
    with av.open(file, "w", format=container, options=options) as output:
        layout = f"{len(channels)}c"
        stream = output.add_stream(codec, rate, layout=layout)
        if picture == "cover":
            _add_cover(output)
        if picture == "video":
            _add_video(output, starts_at + channels.shape[1] / RATE)
        for start in range(0, channels.shape[1], RATE):
            second = channels[:, start : start + RATE].T.reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(second), "s16", layout)
            frame.sample_rate, frame.time_base = RATE, Fraction(1, RATE)
            frame.pts = start + starts_at * RATE
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return file.getvalue()


def browser_webm(samples):
    """As MediaRecorder writes it: with no duration and no index."""
    return encode(samples, "webm", "libopus", 48_000, options={"live": "1"})


def video(samples, starts_at=0):
    return encode(samples, "mp4", "aac", 44_100, picture="video", starts_at=starts_at)


def silence(seconds=10):
    return encode(quiet(seconds))


def video_without_sound():
    file = io.BytesIO()
    with av.open(file, "w", format="mp4") as output:
        _add_video(output, 1)
    return file.getvalue()


def playlist(target):
    lines = ["#EXTM3U", "#EXT-X-TARGETDURATION:10", "#EXTINF:10,", str(target), "#EXT-X-ENDLIST"]
    return "\n".join(lines).encode()


def concat_list(target):
    return f"ffconcat version 1.0\nfile '{target}'\n".encode()


ENCODINGS = {
    "ulaw-8khz.wav": lambda samples: encode(samples, "wav", "pcm_mulaw", 8000),
    "16-bit.wav": encode,
    "24-bit.wav": lambda samples: encode(samples, "wav", "pcm_s24le", 48_000),
    "float.wav": lambda samples: encode(samples, "wav", "pcm_f32le", 44_100),
    "cover-art.mp3": lambda samples: encode(samples, "mp3", "libmp3lame", 44_100, picture="cover"),
    "index-at-end.m4a": lambda samples: encode(samples, "ipod", "aac", 44_100),
    "lossless.flac": lambda samples: encode(samples, "flac", "flac"),
    "opus.ogg": lambda samples: encode(samples, "ogg", "libopus", 48_000),
    "browser.webm": browser_webm,
    "video.mp4": video,
    "right-side-only.wav": lambda samples: encode([np.zeros_like(samples), samples]),
    "really-an-mp3.wav": lambda samples: encode(samples, "mp3", "libmp3lame", 22_050),
}
"""By file name, a function from samples to that file: `ENCODINGS[name](speech())`."""


def _add_cover(output):
    stream = output.add_stream("png", width=32, height=32, pix_fmt="rgb24")
    stream.disposition = av.stream.Disposition.attached_pic
    output.mux(stream.encode(_picture()) + stream.encode(None))


def _add_video(output, seconds):
    stream = output.add_stream("mpeg4", 5, width=32, height=32)
    for _ in range(round(seconds * 5)):
        output.mux(stream.encode(_picture()))
    output.mux(stream.encode(None))


def _picture():
    return av.VideoFrame.from_ndarray(np.full((32, 32, 3), 128, np.uint8), "rgb24")
