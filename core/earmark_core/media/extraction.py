"""A recording's audio alone, in a form that every provider takes."""

import math
import threading
from collections.abc import Iterator
from contextlib import closing, nullcontext
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import av

from earmark_core.media.converting import SoundMeter
from earmark_core.media.decoding import recording_frames
from earmark_core.media.errors import BadMedia
from earmark_core.media.findings import Findings
from earmark_core.media.reading import Source
from earmark_core.media.tracks import TrackChoice

_SAMPLE_RATE = 48_000
_BITS_PER_CHANNEL = 48_000


def extract_audio(
    source: Source,
    target: Path | BinaryIO,
    *,
    keep_channels: bool,
    stop: threading.Event | None = None,
    choice: TrackChoice | None = None,
    max_seconds: float = math.inf,
    from_seconds: float = 0,
) -> Findings:
    """Writes Ogg Opus, mono unless `keep_channels`. An error, `Stopped` too, leaves no file."""
    findings = Findings(max_seconds, stop)
    frames = recording_frames(
        source, _SAMPLE_RATE, findings, choice or TrackChoice(), keep_channels=keep_channels
    )
    try:
        with closing(frames):
            _encode(_after(round(from_seconds * _SAMPLE_RATE), frames), target, findings)
    except BaseException:
        if isinstance(target, Path):
            target.unlink(missing_ok=True)
        raise
    return findings


def _after(samples: int, frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Where the audio is shorter than its header says, that leaves its last sample."""
    frame = None
    for frame in frames:
        if samples < frame.samples:
            break
        samples -= frame.samples
    if frame is not None:
        yield _cut(frame, min(samples, frame.samples - 1)) if samples else frame
        yield from frames


def _cut(frame: av.AudioFrame, first: int) -> av.AudioFrame:
    width = 2 * frame.layout.nb_channels
    rest = av.AudioFrame("s16", frame.layout.name, frame.samples - first)
    kept = bytes(frame.planes[0])[first * width : frame.samples * width]
    rest.planes[0].update(kept.ljust(rest.planes[0].buffer_size, b"\0"))
    rest.sample_rate = frame.sample_rate
    return rest


def _encode(frames: Iterator[av.AudioFrame], target: Path | BinaryIO, findings: Findings) -> None:
    if (first := next(frames, None)) is None:
        raise BadMedia("damaged_media")
    channels = first.layout.nb_channels
    # Family 255 codes each channel by itself, where surround coding would muffle one as bass.
    options = {"compression_level": "5", "mapping_family": "255" if channels > 2 else "0"}
    opened = target.open("wb") if isinstance(target, Path) else nullcontext(target)
    with opened as file, av.open(file, "w", format="ogg") as output:
        stream = output.add_stream(
            "libopus", _SAMPLE_RATE, options, layout=f"{channels}c", format="s16"
        )
        stream.codec_context.bit_rate = _BITS_PER_CHANNEL * channels
        written, meter = 0, SoundMeter()
        for frame in chain([first], frames):
            # A long gap is many frames, between which nothing else looks at `stop`.
            findings.reach(0)
            findings.has_sound = meter.has_heard(frame)
            frame.pts, frame.time_base = written, Fraction(1, _SAMPLE_RATE)
            written += frame.samples
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
