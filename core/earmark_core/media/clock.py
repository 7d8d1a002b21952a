"""From a track's timestamps to its place in the recording."""

import av

from earmark_core.media.headers import WITH_ANY_CLOCK, WITHOUT_TIMESTAMPS, declared_seconds
from earmark_core.media.opening import Media

# Timestamps jitter, so the audio may fall this far behind them before silence makes it up.
_SLACK_SECONDS = 0.1
# Where nothing bears a longer jump out, it is a clock that was reset and not a dropout.
_LONGEST_DOUBTFUL_GAP_SECONDS = 600
_RESTART_SECONDS = 0.5
_LEAP_SECONDS = 0.25


class Clock:
    """Keeps the audio that has been placed in step with the timestamps. It never drops any."""

    def __init__(self, media: Media, *, allows_long_gaps: bool = True) -> None:
        name = media.format.name
        self.position = 0.0
        self.step = 0.0
        """How far the last timestamp lay beyond the end of what came before it."""
        self.has_jumped = False
        self.was_reset = False
        self._media = media
        self._allows_long_gaps = allows_long_gaps and name not in WITH_ANY_CLOCK
        self._has_timestamps = name not in WITHOUT_TIMESTAMPS
        self._origin = (media.container.start_time or 0) / av.time_base
        self._expected = self._origin

    def place(self, time: float | None, seconds: float) -> float:
        """Moves past so many seconds of audio, and returns the silence that belongs before it."""
        gap, self.has_jumped = 0.0, False
        if time is not None and self._has_timestamps:
            self.step, self._expected = time - self._expected, time + seconds
            gap = time - self._origin - self.position
            self.has_jumped = gap > _LONGEST_DOUBTFUL_GAP_SECONDS and not self._may_reach(time)
            if self.has_jumped or self.step < -_RESTART_SECONDS:
                self._origin, self.was_reset, gap = time - self.position, True, 0
            elif gap < _SLACK_SECONDS:
                gap = 0
        else:
            self._expected += seconds
        self.position += gap + seconds
        return gap

    def leaps_to(self, time: float | None) -> bool:
        return (
            self._has_timestamps and time is not None and abs(time - self._expected) > _LEAP_SECONDS
        )

    def is_stray(self, time: float | None, following: float | None) -> bool:
        """Whether the next timestamp shows a leap to be damage, and neither a gap nor a restart."""
        if time is None or following is None:
            return False
        if time < self._expected:
            return abs(following - time) > _RESTART_SECONDS
        return following < time

    def _may_reach(self, time: float) -> bool:
        if not self._allows_long_gaps:
            return False
        declared = declared_seconds(self._media)
        return declared is None or time - self._origin <= declared
