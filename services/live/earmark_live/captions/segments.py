"""A transcriber's answer as a segment, on the session's clock."""

import math

from earmark_contracts.live import Segment
from earmark_contracts.transcript import Word
from earmark_core.postgres.text import storable
from earmark_core.speech.utterances import Stretch
from earmark_live.captions.connection import Answer

_LONGEST_TEXT = 10_000
_SLACK_SECONDS = 0.5


def partial_segment(index: int, stretch: Stretch, text: str) -> Segment:
    start = stretch.voice[0] if stretch.voice else stretch.start
    return Segment(
        index=index,
        final=False,
        start=round(start, 3),
        end=round(stretch.end, 3),
        text=storable(text, _LONGEST_TEXT).strip(),
    )


def final_segment(index: int, stretch: Stretch, answer: Answer, origin: float) -> Segment | None:
    """None where nothing was said. Its times lie within the stretch, whatever the answer's are."""
    if not (text := storable(answer.text or "", _LONGEST_TEXT).strip()):
        return None
    words = _placed(answer.words or [], stretch, origin)
    times = [time for word in words for time in (word["start"], word["end"]) if time is not None]
    start, end = stretch.voice or (stretch.start, stretch.end)
    if times:
        start, end = min(times), max(times)
    return Segment(
        index=index,
        final=True,
        start=round(start, 3),
        end=round(end, 3),
        text=text,
        words=words or None,
    )


def _placed(words: list[Word], stretch: Stretch, origin: float) -> list[Word]:
    # Times count from the socket's first audio. Any that lie before the stretch count from it.
    latest = max((word.get("end") or 0.0 for word in words), default=0.0)
    if origin + latest < stretch.start - _SLACK_SECONDS:
        origin = stretch.start

    def placed(time: float | None) -> float | None:
        if time is None or not math.isfinite(time):
            return None
        return round(min(max(origin + time, stretch.start), stretch.end), 3)

    return [
        Word(
            text=storable(word["text"]),
            type=storable(word["type"]),
            start=placed(word.get("start")),
            end=placed(word.get("end")),
            logprob=word.get("logprob"),
        )
        for word in words
    ]
