"""A transcript laid out for reading along. A worker runs this for a long one."""

import gzip
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby

from jinja2 import Template

from earmark_api.console.templating import open_templates
from earmark_api.transcripts.exports.passages import utterances
from earmark_core.speech import Token, gap, spoken
from earmark_core.speech.stored_transcripts import unpack

_COLOURS = 6
_BARS = 120
_PAUSE_SECONDS = 2.0
_FULL_PARAGRAPH_TOKENS = 70
# Some scripts and some providers have no full stops.
_LONGEST_RUN_TOKENS = 150


@dataclass(frozen=True, slots=True)
class Turn:
    speaker_id: str | None
    colour: int
    paragraphs: list[list[Token]]


@dataclass(frozen=True, slots=True)
class Bar:
    """A stretch of the recording: how much is said in it, from 0 to 1, and by whom most."""

    height: float
    colour: int | None


def transcript_html(stored: bytes, duration: float | None) -> bytes:
    """Gzipped, as ten hours take megabytes."""
    transcript = unpack(stored)
    tokens, names = spoken(transcript), transcript.speaker_names
    speakers = dict.fromkeys(token.speaker for token in tokens)
    colours = {speaker: index % _COLOURS for index, speaker in enumerate(speakers)}
    turns = [
        Turn(speaker, colours[speaker], _paragraphs(list(said)))
        for speaker, said in groupby(tokens, lambda token: token.speaker)
    ]
    length = duration or max((token.end for token in tokens), default=0) or 1
    text = _template().render(turns=turns, names=names, bars=list(_bars(tokens, length, colours)))
    return gzip.compress(text.encode(errors="replace"), compresslevel=3)


@cache
def _template() -> Template:
    return open_templates().get_template("transcript.html")


def _paragraphs(tokens: Sequence[Token]) -> list[list[Token]]:
    paragraphs: list[list[Token]] = []
    for sentence in utterances(tokens, _PAUSE_SECONDS):
        for first in range(0, len(sentence), _LONGEST_RUN_TOKENS):
            run = sentence[first : first + _LONGEST_RUN_TOKENS]
            last = paragraphs[-1] if paragraphs else None
            if (
                last
                and len(last) < _FULL_PARAGRAPH_TOKENS
                and gap(last[-1], run[0]) < _PAUSE_SECONDS
            ):
                last += run
            else:
                paragraphs.append(list(run))
    return paragraphs


def _bars(tokens: Sequence[Token], length: float, colours: dict[str | None, int]) -> Iterator[Bar]:
    stretches: list[Counter[int]] = [Counter() for _ in range(_BARS)]
    for token in tokens:
        first, last = (min(int(at / length * _BARS), _BARS - 1) for at in (token.start, token.end))
        for stretch in stretches[first : last + 1]:
            stretch[colours[token.speaker]] += 100 * len(token.text) // (last - first + 1)
    most = max(stretch.total() for stretch in stretches) or 1
    for stretch in stretches:
        yield Bar(stretch.total() / most, stretch.most_common(1)[0][0] if stretch else None)
