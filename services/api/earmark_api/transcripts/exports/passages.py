"""Sentences, paragraphs and speaker turns."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise

from earmark_contracts.passages import Passage
from earmark_contracts.transcript import Transcript
from earmark_core.speech import Token, ends_sentence, gap, joined, printable, spoken

_LONG_PAUSE_SECONDS = 2.0
# Some scripts and some providers have no full stops.
_LONGEST_SENTENCE_TOKENS = 150
_FULL_PARAGRAPH_CHARACTERS = 500


def to_text(transcript: Transcript) -> str:
    """The text, or with several speakers or a named one, a labelled block for each turn."""
    tokens, names = spoken(transcript), transcript.speaker_names
    if len({token.speaker for token in tokens}) < 2 and not names:
        return printable(transcript.text).strip() + "\n" if tokens else ""
    turns = groupby(tokens, lambda token: token.speaker)
    return "\n".join(f"{label(speaker, names)}{joined(turn)}\n" for speaker, turn in turns)


def label(speaker: str | None, names: Mapping[str, str]) -> str:
    """What stands before a turn."""
    return f"{names.get(speaker, speaker) if speaker else 'unknown'}: "


def sentences(transcript: Transcript) -> list[Passage]:
    names = transcript.speaker_names
    return [_passage(sentence, names) for sentence in _sentences(spoken(transcript))]


def paragraphs(transcript: Transcript) -> list[Passage]:
    groups: list[list[Token]] = []
    length = 0
    for sentence in _sentences(spoken(transcript)):
        if (
            not groups
            or length >= _FULL_PARAGRAPH_CHARACTERS
            or _apart(groups[-1][-1], sentence[0])
        ):
            groups.append([])
            length = 0
        groups[-1] += sentence
        length += len(joined(sentence))
    return [_passage(group, transcript.speaker_names) for group in groups]


def span(tokens: Sequence[Token]) -> tuple[float, float]:
    """When the tokens start and end, to the millisecond."""
    return round(tokens[0].start, 3), round(max(token.end for token in tokens), 3)


def utterances(tokens: Sequence[Token], pause_seconds: float) -> Iterator[Sequence[Token]]:
    """Runs of tokens with no end of a sentence, such pause or change of speaker inside."""
    first = 0
    for index, (token, following) in enumerate(pairwise(tokens), start=1):
        if _apart(token, following, pause_seconds) or ends_sentence(token, following):
            yield tokens[first:index]
            first = index
    if tokens:
        yield tokens[first:]


def _sentences(tokens: Sequence[Token]) -> Iterator[Sequence[Token]]:
    for utterance in utterances(tokens, _LONG_PAUSE_SECONDS):
        first = 0
        while len(utterance) - first > _LONGEST_SENTENCE_TOKENS:
            full = first + _LONGEST_SENTENCE_TOKENS
            after = _widest_gap(utterance, range(full, (first + full) // 2, -1))
            yield utterance[first:after]
            first = after
        yield utterance[first:]


def _widest_gap(tokens: Sequence[Token], among: range) -> int:
    return max(among, key=lambda at: (tokens[at].spaced, gap(tokens[at - 1], tokens[at])))


def _apart(token: Token, following: Token, pause_seconds: float = _LONG_PAUSE_SECONDS) -> bool:
    return following.speaker != token.speaker or gap(token, following) >= pause_seconds


def _passage(tokens: Sequence[Token], names: Mapping[str, str]) -> Passage:
    start, end = span(tokens)
    speaker = tokens[0].speaker
    name = names.get(speaker or "")
    return Passage(text=joined(tokens), start=start, end=end, speaker_id=speaker, speaker_name=name)
