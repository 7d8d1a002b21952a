"""A recording's audio alone, in a form that every provider takes."""

import threading
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av

from earmark_core.media.decoding import converted_frames
from earmark_core.media.errors import BadMedia, Stopped
from earmark_core.media.opening import Source, open_media

_SAMPLE_RATE = 48_000
_BITS_PER_CHANNEL = 48_000
_MOST_CHANNELS = 8


def extract_audio(
    source: Source, target: Path, *, keep_channels: bool, stop: threading.Event | None = None
) -> None:
    """Writes Ogg Opus, mono unless `keep_channels`. An error, `Stopped` too, leaves no file."""
    try:
        with open_media(source) as media:
            channels = max(1, media.audio.codec_context.layout.nb_channels) if keep_channels else 1
            if channels > _MOST_CHANNELS:
                raise BadMedia(
                    "unsupported_codec",
                    f"The audio has {channels} channels; only {_MOST_CHANNELS} can be kept apart.",
                )
            _encode(converted_frames(media, _SAMPLE_RATE, channels), target, channels, stop)
    except BaseException:
        target.unlink(missing_ok=True)
        raise


def _encode(
    frames: Iterator[av.AudioFrame], target: Path, channels: int, stop: threading.Event | None
) -> None:
    # Family 255 codes each channel by itself, where surround coding would muffle one as bass.
    options = {"compression_level": "5", "mapping_family": "255" if channels > 2 else "0"}
    with target.open("wb") as file, av.open(file, "w", format="ogg") as output:
        stream = output.add_stream(
            "libopus", _SAMPLE_RATE, options, layout=f"{channels}c", format="s16"
        )
        stream.codec_context.bit_rate = _BITS_PER_CHANNEL * channels
        written = 0
        for frame in frames:
            if stop and stop.is_set():
                raise Stopped
            frame.pts, frame.time_base = written, Fraction(1, _SAMPLE_RATE)
            written += frame.samples
            output.mux(stream.encode(frame))
        if not written:
            raise BadMedia("damaged_media")
        output.mux(stream.encode(None))
