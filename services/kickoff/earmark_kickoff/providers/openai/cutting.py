"""Audio that is too large for one request, compressed and cut where it is quietest."""

import io
import threading
from collections.abc import Generator, Iterator
from contextlib import closing
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import av
import numpy as np

from earmark_core.media import Stopped, decode_pcm

RATE = 16_000
_BYTES_A_SECOND = 2 * RATE
_BIT_RATE = 32_000
# The bit rate is constant, so a part's size follows from its length. Ogg adds some 2 % to it.
_OVERHEAD, _HEADER_BYTES = 1.04, 1000
_SEARCH_SECONDS = 60
_PAUSE_SAMPLES = RATE * 3 // 10
# Servers refuse a scrap of audio, so a cut leaves at least this much for the next part.
_SHORTEST_SECONDS = 0.5


class Part(NamedTuple):
    start: float
    end: float | None
    """None for the last."""
    ogg: bytes


def seconds_that_fit(size: int) -> float:
    return (size - _HEADER_BYTES) * 8 / _BIT_RATE / _OVERHEAD


def cut(
    source: BinaryIO, start: float, longest: float, stop: threading.Event
) -> Generator[Part, None, None]:
    """Parts of at most `longest` seconds from `start` on. It blocks, and closes the source."""
    with source:
        samples = _from(decode_pcm(source, RATE), _bytes(start), stop)
        search, spare = _bytes(min(_SEARCH_SECONDS, longest / 2)), _bytes(_SHORTEST_SECONDS)
        held = bytearray()
        while True:
            with closing(_Encoder()) as encoder:
                # All but the stretch in which the cut will fall is encoded as it comes.
                certain = _bytes(longest) - search
                while certain and _fill(held, samples, _BYTES_A_SECOND):
                    certain -= encoder.take(held, min(certain, _BYTES_A_SECOND))
                is_last = _fill(held, samples, search + 1) <= search
                encoder.take(held, len(held) if is_last else _quietest(held[: search - spare]))
                end = start + encoder.samples / RATE
                part = Part(start, None if is_last else end, encoder.finish())
            yield part
            if is_last:
                return
            start = end


def _bytes(seconds: float) -> int:
    return round(seconds * RATE) * 2


def _from(chunks: Iterator[bytes], skip: int, stop: threading.Event) -> Iterator[bytes]:
    for chunk in chunks:
        if stop.is_set():
            raise Stopped
        if skip < len(chunk):
            yield chunk[skip:]
        skip = max(0, skip - len(chunk))


def _fill(held: bytearray, samples: Iterator[bytes], wanted: int) -> int:
    while len(held) < wanted and (chunk := next(samples, None)):
        held += chunk
    return len(held)


def _quietest(pcm: bytearray) -> int:
    """The middle of the quietest moment, in bytes. Of equals it takes the latest."""
    loudness = np.cumsum(np.abs(np.frombuffer(pcm, np.int16).astype(np.int64)))
    moments = loudness[_PAUSE_SAMPLES:] - loudness[:-_PAUSE_SAMPLES]
    return 2 * (len(moments) - int(np.argmin(moments[::-1])) + _PAUSE_SAMPLES // 2)


class _Encoder:
    def __init__(self) -> None:
        self.samples = 0
        self._file = io.BytesIO()
        # The same audio then gives the same bytes, by which a server may know a repeat.
        self._output = av.open(self._file, "w", format="ogg", options={"fflags": "+bitexact"})
        options = {"vbr": "off", "compression_level": "5"}
        self._stream = self._output.add_stream(
            "libopus", RATE, options, layout="mono", format="s16"
        )
        self._stream.codec_context.bit_rate = _BIT_RATE

    def take(self, held: bytearray, most: int) -> int:
        """Moves bytes from the front of `held` into the file, and says how many."""
        pcm = np.frombuffer(held[:most], np.int16)
        del held[:most]
        if len(pcm):
            frame = av.AudioFrame.from_ndarray(pcm.reshape(1, -1), "s16", "mono")
            frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), self.samples
            self._output.mux(self._stream.encode(frame))
            self.samples += len(pcm)
        return pcm.nbytes

    def finish(self) -> bytes:
        self._output.mux(self._stream.encode(None))
        self.close()
        return self._file.getvalue()

    def close(self) -> None:
        self._output.close()
