"""Audio without a container, converted piece by piece as it arrives."""

from typing import Literal

import av
import numpy as np

RawEncoding = Literal["pcm_s16le", "mulaw"]


def _mulaw_table() -> np.ndarray:
    """G.711: each byte is an inverted sign, three bits of exponent and four of mantissa."""
    code = ~np.arange(256) & 0xFF
    size = ((((code & 0x0F) << 3) + 0x84) << (code >> 4 & 7)) - 0x84
    return np.array(np.where(code & 0x80, -size, size), np.int16)


_MULAW = _mulaw_table()


class RawConverter:
    """Gives mono 16-bit samples at `to_rate`. A piece may end in the middle of a sample."""

    def __init__(self, encoding: RawEncoding, rate: int, channels: int, to_rate: int) -> None:
        self.frame_bytes = channels * (1 if encoding == "mulaw" else 2)
        self._encoding, self._rate, self._channels = encoding, rate, channels
        self._resampler = av.AudioResampler("s16", "mono", to_rate) if rate != to_rate else None
        self._rest = b""

    def convert(self, piece: bytes) -> bytes:
        piece = self._rest + piece
        whole = len(piece) - len(piece) % self.frame_bytes
        piece, self._rest = piece[:whole], piece[whole:]
        if self._encoding == "mulaw":
            samples = _MULAW[np.frombuffer(piece, np.uint8)]
        else:
            samples = np.frombuffer(piece, "<i2")
        mono = self._mixed(samples).astype(np.int16)
        if not self._resampler or not whole:
            return mono.tobytes()
        frame = av.AudioFrame.from_ndarray(mono.reshape(1, -1), "s16", "mono")
        frame.sample_rate = self._rate
        return b"".join(part.to_ndarray().tobytes() for part in self._resampler.resample(frame))

    def _mixed(self, samples: np.ndarray) -> np.ndarray:
        if self._channels == 1:
            return samples
        # Unequal for two, since a miswired microphone gives opposite signals.
        weights = [0.6, 0.4] if self._channels == 2 else [1 / self._channels] * self._channels
        mixed: np.ndarray = (samples.reshape(-1, self._channels) * weights).sum(axis=1)
        return mixed
