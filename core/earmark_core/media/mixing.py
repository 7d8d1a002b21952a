"""Several tracks as one."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import av
import numpy as np

from earmark_core.media.converting import samples_of

_LOUDEST = 32767


def mixed(
    tracks: Sequence[Iterator[av.AudioFrame]], widths: Sequence[int], sample_rate: int, apart: bool
) -> Iterator[av.AudioFrame]:
    """Converted tracks with so many channels each: summed, or side by side if `apart`."""
    size = sample_rate // 4
    blocks = [_blocks(track, size * width * 2) for track, width in zip(tracks, widths, strict=True)]
    for row in zip_longest(*blocks, fillvalue=b""):
        length = max(len(block) // (width * 2) for block, width in zip(row, widths, strict=True))
        samples = np.hstack(
            [
                np.frombuffer(block.ljust(length * width * 2, b"\0"), np.int16).reshape(-1, width)
                for block, width in zip(row, widths, strict=True)
            ]
        )
        if not apart:
            # A mean would make a speaker among silent tracks faint, so only peaks are turned down.
            total = samples.sum(axis=1, dtype=np.int32)
            samples = (total * (_LOUDEST / max(_LOUDEST, np.abs(total).max()))).astype(np.int16)
        layout = f"{sum(widths) if apart else 1}c"
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", layout)
        frame.sample_rate = sample_rate
        yield frame


def _blocks(frames: Iterator[av.AudioFrame], size: int) -> Iterator[bytes]:
    pending = bytearray()
    for frame in frames:
        pending += samples_of(frame)
        while len(pending) >= size:
            yield bytes(pending[:size])
            del pending[:size]
    if pending:
        yield bytes(pending)
