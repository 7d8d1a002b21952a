"""SubRip and WebVTT files."""

import html
import re

from earmark_api.transcripts.exports.cues import DEFAULT_WIDTH, Cue, cues
from earmark_contracts.transcript import Transcript

# SubRip has no escapes, so what a player would take for markup is broken up by a character that
# shows nothing.
_WORD_JOINER = "\u2060"
_SRT_MARKUP = re.compile(
    r"""
    <(?=.*>)                    # a tag
    | &(?=\#?\w+;)              # an entity
    | \{(?=\\|\w:) | \\(?=\w)   # SubStation and MicroDVD codes
    | --(?=>)                   # the arrow and the times of a timing line
    | \d:(?=\d+:\d+[,.]\d)
    """,
    re.VERBOSE | re.DOTALL,
)


def to_srt(transcript: Transcript, width: int = DEFAULT_WIDTH) -> str:
    return "".join(
        f"{number}\n{_timing(cue, ',')}\n{_defused(cue.text)}\n\n"
        for number, cue in enumerate(cues(transcript, width), start=1)
    )


def to_vtt(transcript: Transcript, width: int = DEFAULT_WIDTH) -> str:
    return "WEBVTT\n\n" + "".join(
        f"{_timing(cue, '.')}\n{html.escape(cue.text, quote=False)}\n\n"
        for cue in cues(transcript, width)
    )


def _defused(text: str) -> str:
    return _SRT_MARKUP.sub(lambda markup: markup[0] + _WORD_JOINER, text)


def _timing(cue: Cue, decimal_mark: str) -> str:
    return f"{_clock(cue.start_ms, decimal_mark)} --> {_clock(cue.end_ms, decimal_mark)}"


def _clock(milliseconds: int, decimal_mark: str) -> str:
    seconds, milliseconds = divmod(milliseconds, 1000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}{decimal_mark}{milliseconds:03}"
