"""What reading a recording brings to light: its length, and what could not be heard."""

import math
import threading
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.media.errors import BadMedia, Stopped

Loss = Literal["audio_damaged", "audio_missing", "audio_unreadable_after", "clock_jumped"]

_MESSAGES: dict[Loss, str] = {
    "audio_damaged": "The audio from {start} to {end} is damaged. About {lost} s of it is lost.",
    "audio_missing": "The recording drops out from {start} to {end}. About {lost} s is missing.",
    "audio_unreadable_after": "The file is cut short or unreadable after {start}.",
    "clock_jumped": "The file's clock jumps at {start}. Later times go on as if it had not.",
}
_MOST_PLACES = 10
_SHORTEST_LOSS_SECONDS = 0.05


class _Place(NamedTuple):
    start: float
    end: float
    lost: float


@dataclass
class Findings:
    max_seconds: float = math.inf
    stop: threading.Event | None = None
    seconds: float = 0
    """The length of the parts that have been read, and so where the next begins."""
    is_plain: bool = True
    """Whether any decoder would have heard the same, at the same times."""
    has_sound: bool = False
    _left_out: dict[str, None] = field(default_factory=dict)
    _places: dict[Loss, list[_Place]] = field(default_factory=lambda: defaultdict(list))
    _near_seconds: float = 2

    def reach(self, position: float) -> None:
        """Raises if reading may not go on to this position in the present part."""
        if self.stop and self.stop.is_set():
            raise Stopped
        if self.seconds + position > self.max_seconds:
            raise BadMedia(
                "audio_too_long",
                f"The audio lasts more than {self.max_seconds / 3600:g} hours, counting any gaps "
                "in its timestamps. Split it, or raise EARMARK_MAX_AUDIO_HOURS.",
            )

    def leave_out_track(self, message: str) -> None:
        self.is_plain = False
        self._left_out[message] = None

    def lose(self, code: Loss, start: float, end: float, lost: float = math.inf) -> None:
        """Positions are in the present part. Losses near one another become one."""
        self.is_plain = False
        places = [*self._places[code], _Place(self.seconds + start, self.seconds + end, lost)]
        while len(places := _merged(places, self._near_seconds)) > _MOST_PLACES:
            self._near_seconds *= 2
        self._places[code] = places

    @property
    def warnings(self) -> list[TranscriptionWarning]:
        tracks = [TranscriptionWarning(code="track_left_out", message=m) for m in self._left_out]
        places = sorted((place, code) for code, own in self._places.items() for place in own)
        return tracks + [self._warning(c, p) for p, c in places if p.lost >= _SHORTEST_LOSS_SECONDS]

    def _warning(self, code: Loss, place: _Place) -> TranscriptionWarning:
        start, end, lost = place
        is_open = code == "audio_unreadable_after" and end >= self.seconds - 0.1
        message = _MESSAGES[code].format(
            start=clock_time(start), end=clock_time(end), lost=f"{lost:.1f}"
        )
        return TranscriptionWarning(
            code=code,
            message=message,
            start_seconds=round(start, 2),
            end_seconds=None if is_open else round(end, 2),
        )


def _merged(places: list[_Place], near_seconds: float) -> list[_Place]:
    merged: list[_Place] = []
    for place in sorted(places):
        if merged and place.start - merged[-1].end <= near_seconds:
            last = merged.pop()
            place = _Place(last.start, max(last.end, place.end), last.lost + place.lost)
        merged.append(place)
    return merged


def clock_time(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return (f"{hours}:{minutes:02}" if hours else str(minutes)) + f":{tenths / 10:04.1f}"
