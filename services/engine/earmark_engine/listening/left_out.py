"""Speech for which no words were kept, which the transcript's owner is told of."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.media.findings import clock_time
from earmark_engine.listening.passages import Passage
from earmark_engine.listening.voices import CERTAIN_VOICE, FRAME_SECONDS
from earmark_engine.tokens import Heard

_LEAST_SECONDS = 1.0
# Word times are rough.
_REACH_SECONDS = 0.3
_LONGEST_PAUSE_SECONDS = 2


def left_out(
    passage: Passage, words: Sequence[Heard], doubted: Sequence[tuple[float, float]]
) -> Iterator[TranscriptionWarning]:
    """All times are those in the recording.

    Where words were `doubted`, a voice counts however short it is: its neighbours' times may be
    stretched over the rest of it.
    """
    times = np.concatenate(
        [each.start + np.arange(len(each.voice)) * FRAME_SECONDS for each in passage.utterances]
    )
    times = times[passage.voice >= CERTAIN_VOICE]
    reaches = [(word.start - _REACH_SECONDS, word.end + _REACH_SECONDS) for word in words]
    times = times[~_within(times, reaches) | _within(times, doubted)]
    words_before = np.searchsorted(sorted(word.start for word in words), times)
    breaks = (np.diff(times) > _LONGEST_PAUSE_SECONDS) | (np.diff(words_before) > 0)
    for stretch in np.split(times, np.flatnonzero(breaks) + 1):
        if len(stretch) * FRAME_SECONDS >= _LEAST_SECONDS or _within(stretch, doubted).any():
            start, end = float(stretch[0]), float(stretch[-1]) + FRAME_SECONDS
            yield TranscriptionWarning(
                code="speech_left_out",
                message=f"A voice from {clock_time(start)} to {clock_time(end)} could not be made "
                "out, and has no words. A larger model or another provider may do better.",
                start_seconds=round(start, 2),
                end_seconds=round(end, 2),
            )


def _within(times: NDArray[np.float64], spans: Sequence[tuple[float, float]]) -> NDArray[np.bool_]:
    starts, ends = np.reshape(spans, (-1, 2)).T
    return np.asarray(((starts <= times[:, None]) & (times[:, None] < ends)).any(axis=1))
