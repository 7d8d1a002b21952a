"""Recordings of the kinds that go wrong: with tracks, joins, damage and dropouts."""

import io
import shutil
import subprocess
from fractions import Fraction
from functools import cache

import av
import numpy as np

from earmark_core.media import decode_pcm
from tests.support.audio import RATE, _add_video
from tests.support.skipping import skip_loudly


@cache
def synthetic_speech(text, voice="en-us"):
    """As 16-bit values at `RATE`."""
    if not shutil.which("espeak-ng"):
        skip_loudly("MEDIA WITH SYNTHETIC SPEECH WAS NOT TESTED: it needs espeak-ng.")
    command = ["espeak-ng", "-v", voice, "-s", "150", "--stdout", text]
    return heard(subprocess.run(command, capture_output=True, check=True).stdout)


def heard(file):
    """What Earmark's own decoding makes of a file."""
    return np.frombuffer(b"".join(decode_pcm(io.BytesIO(file), RATE)), np.int16)


def heard_naively(file):
    """What a provider may make of it: the first track's frames in a row, up to the first error."""
    resampler, samples = av.AudioResampler("s16", "mono", RATE), []
    with av.open(io.BytesIO(file)) as container:
        for frame in container.decode(audio=0):
            frame.pts = None
            samples += [each.to_ndarray()[0] for each in resampler.resample(frame)]
    return np.concatenate(samples)


def with_tracks(
    tracks, container="matroska", codec="aac", rate=48_000, *, languages=(), default=0, video=False,
    options=None, place=lambda seconds: seconds,
):  # fmt: skip
    """`place` gives each packet's new time, or None to drop it."""
    file = io.BytesIO()
    with av.open(file, "w", format=container, options=options) as output:
        streams = [output.add_stream(codec, rate, layout="mono") for _ in tracks]
        for stream, language in zip(streams, languages, strict=False):
            stream.metadata["language"] = language
        streams[default].disposition = av.stream.Disposition.default
        if video:
            _add_video(output, max(map(len, tracks)) / RATE)
        packets = [p for pair in zip(streams, tracks, strict=True) for p in _encoded(*pair)]
        for packet in sorted(packets, key=lambda packet: packet.pts * packet.time_base):
            if (seconds := place(packet.pts * packet.time_base)) is not None:
                packet.pts = packet.dts = round(seconds / packet.time_base)
                output.mux(packet)
    return file.getvalue()


def _encoded(stream, samples):
    step = RATE // 10
    for start in range(0, len(samples), step):
        frame = av.AudioFrame.from_ndarray(samples[None, start : start + step], "s16", "mono")
        frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), start
        yield from stream.encode(frame)
    yield from stream.encode(None)


FRAGMENTED = {"movflags": "empty_moov+default_base_moof", "frag_duration": "1000000"}


def overwritten(file, start, end, filler=bytes):
    """With the bytes between two fractions of its size replaced."""
    first, after = round(len(file) * start), round(len(file) * end)
    return file[:first] + filler(after - first) + file[after:]


def found_at(speech, samples):
    """The second at which the samples hold the speech, or None if they do not."""
    wanted, given = _loudness(speech), _loudness(np.concatenate([samples, np.zeros(RATE // 4)]))
    if len(given) < len(wanted):
        return None
    windows = np.lib.stride_tricks.sliding_window_view(given, len(wanted))
    windows, wanted = windows - windows.mean(axis=1, keepdims=True), wanted - wanted.mean()
    likeness = windows @ wanted / (np.linalg.norm(windows, axis=1) * np.linalg.norm(wanted) + 1)
    return likeness.argmax() / 100 if likeness.max() > 0.85 else None


def _loudness(samples):
    """For each hundredth of a second. Lossy codecs keep it, though not the samples."""
    whole = np.abs(samples[: len(samples) // 160 * 160].astype(float))
    return whole.reshape(-1, 160).mean(axis=1)
