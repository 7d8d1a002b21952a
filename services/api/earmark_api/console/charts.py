"""The upright axis of a small chart."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, count

from earmark_api.console.formats import span

_ROUND_SECONDS = (1, 2, 4, 10, 20, 30, 60, 120, 240, 600, 1200, 1800, 3600, 7200, 14400, 43200)


@dataclass(frozen=True, slots=True)
class Axis:
    top: float
    labels: tuple[str, str, str]
    """Of the top, the middle and the bottom."""

    def percent(self, value: float) -> float:
        return round(100 * max(value, 0) / self.top, 2)


def count_axis(most: int) -> Axis:
    top = _first_to_hold(most, (digit * 10**power for power in count() for digit in (2, 4, 6, 10)))
    return Axis(top, (f"{top:,}", f"{top // 2:,}", "0"))


def seconds_axis(most: float) -> Axis:
    top = _first_to_hold(most, chain(_ROUND_SECONDS, (86400 * 2**power for power in count())))
    return Axis(top, (span(top), span(top / 2), "0"))


def audio_axis(seconds: float) -> Axis:
    """Hours of audio are not counted in days."""
    if seconds <= 7200:
        return seconds_axis(max(seconds, 60))
    hours = count_axis(math.ceil(seconds / 3600))
    return Axis(hours.top * 3600, (f"{hours.labels[0]} h", f"{hours.labels[1]} h", "0"))


def _first_to_hold(most: float, tops: Iterable[int]) -> int:
    return next(top for top in tops if top >= most)
