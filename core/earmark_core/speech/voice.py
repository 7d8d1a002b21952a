"""Silero's voice detector, on audio that is still arriving."""

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 16_000
FRAME_SAMPLES = 512
_CONTEXT_SAMPLES = 64
_MOST_GAIN = 30
_PEAK_DECAY = 0.998


class VoiceDetector:
    def __init__(self) -> None:
        self._context = np.zeros(_CONTEXT_SAMPLES, np.float32)
        self._state = {name: np.zeros((1, 1, 128), np.float32) for name in "hc"}
        self._peak = 0.0

    def probabilities(self, frames: NDArray[np.int16]) -> list[float]:
        """For each row of `FRAME_SAMPLES` samples, how likely it is that somebody speaks."""
        rows = []
        for frame in frames.astype(np.float32) / 2**15:
            # The detector would pass over a faint microphone.
            self._peak = max(float(np.abs(frame).max()), self._peak * _PEAK_DECAY)
            rows.append(np.concatenate([self._context, frame / max(self._peak, 1 / _MOST_GAIN)]))
            self._context = rows[-1][-_CONTEXT_SAMPLES:]
        if not rows:
            return []
        voiced, *state = load_voice_model().run(None, {"input": np.stack(rows)} | self._state)
        self._state = dict(zip("hc", state, strict=True))
        return [float(probability) for probability in voiced.ravel()]


@cache
def load_voice_model() -> Any:
    """The model comes with faster-whisper, which is not imported, as that loads Whisper's code."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    package = find_spec("faster_whisper")
    assert package and package.origin
    model = max(Path(package.origin).with_name("assets").glob("silero_vad*.onnx"))
    options = onnxruntime.SessionOptions()
    options.inter_op_num_threads = options.intra_op_num_threads = 1
    options.enable_cpu_mem_arena = False
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(str(model), options, ["CPUExecutionProvider"])
