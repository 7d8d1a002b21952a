"""faster-whisper's model, without the work that it would do twice.

Earmark no longer uses this. It stays for programs that import it from the first release.
"""

from typing import Any

import numpy as np
from faster_whisper import WhisperModel


class Whisper(WhisperModel):  # type: ignore[misc]
    """Encodes the first 30 s once, to find their language and then their words.

    For a short recording, a second pass of the encoder would take nearly half of the time.
    """

    _last: tuple[np.ndarray, Any] | None = None

    def detect_language(self, *, features: np.ndarray, **options: Any) -> Any:
        # Transcription leaves out the last frame, and both must encode the same.
        frames = max(1, features.shape[-1] - 1)
        return super().detect_language(features=features[..., :frames], **options)

    def encode(self, features: np.ndarray) -> Any:
        if self._last is None or not np.array_equal(self._last[0], features):
            self._last = features, super().encode(features)
        return self._last[1]
