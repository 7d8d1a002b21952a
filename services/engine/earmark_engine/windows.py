"""Audio of any length as windows of bounded size, cut where nobody speaks."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 16_000
WINDOW_SECONDS = 120
_STEP_SAMPLES = SAMPLE_RATE // 50
_PAUSE_STEPS = 20


class Window(NamedTuple):
    start: float
    samples: NDArray[np.float32]

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / SAMPLE_RATE


def windows(pcm: Iterable[bytes], seconds: int = WINDOW_SECONDS) -> Iterator[Window]:
    """Every sample of mono 16-bit audio, once and in order."""
    size = seconds * SAMPLE_RATE
    pending, done = bytearray(), 0
    for chunk in pcm:
        pending += chunk
        while len(pending) > 2 * size:
            samples = _floats(pending[: 2 * size])
            cut = _quietest_moment(samples, after=size * 5 // 6)
            yield Window(done / SAMPLE_RATE, samples[:cut])
            del pending[: 2 * cut]
            done += cut
    if pending:
        yield Window(done / SAMPLE_RATE, _floats(pending))


def _floats(pcm: bytearray) -> NDArray[np.float32]:
    samples: NDArray[np.float32] = np.divide(np.frombuffer(pcm, np.int16), 2**15, dtype=np.float32)
    return samples


def _quietest_moment(samples: NDArray[np.float32], after: int) -> int:
    steps = (len(samples) - after) // _STEP_SAMPLES
    by_step = samples[after : after + steps * _STEP_SAMPLES].reshape(steps, -1)
    loudness = np.convolve(np.abs(by_step).mean(axis=1), np.ones(_PAUSE_STEPS), "valid")
    return after + (int(loudness.argmin()) + _PAUSE_STEPS // 2) * _STEP_SAMPLES
