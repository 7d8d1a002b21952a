"""From a recognition's updates to a result."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from earmark_contracts.results import Result, Speech
from earmark_contracts.transcript import Word
from earmark_kickoff.providers.speechkit.aligning import written_words
from earmark_kickoff.providers.speechkit.languages import AUTO, three_letters
from earmark_kickoff.providers.speechkit.messages import (
    Alternative,
    Alternatives,
    LanguageEstimation,
    TimedWord,
    Update,
)
from earmark_kickoff.providers.speechkit.ticket import Ticket, Voices


@dataclass
class _Utterance:
    voice: int
    words: list[TimedWord]
    languages: list[LanguageEstimation]


def to_result(updates: Iterable[Update], ticket: Ticket) -> Result:
    utterances = _utterances(updates)
    if ticket.voices is not Voices.CHANNELS or not utterances:
        return Result(**dict(_transcript(utterances, ticket)))
    return Result(
        channels=[
            _transcript([each for each in utterances if each.voice == voice], ticket, voice)
            for voice in sorted({each.voice for each in utterances})
        ]
    )


def _utterances(updates: Iterable[Update]) -> list[_Utterance]:
    """In order of time. Each comes first as it was heard, and then perhaps refined for reading."""
    found: list[_Utterance] = []
    by_index: dict[tuple[int, int], _Utterance] = {}
    for update in updates:
        if update.final:
            found.append(heard := _utterance(update, update.final))
            by_index[heard.voice, update.audio_cursors.final_index] = heard
        elif refinement := update.final_refinement:
            refined = _utterance(update, refinement.normalized_text)
            if original := by_index.get((refined.voice, refinement.final_index)):
                original.words = refined.words or original.words
            else:
                found.append(refined)
    spoken = (each for each in found if each.words)
    return sorted(spoken, key=lambda each: each.words[0].start_time_ms)


def _utterance(update: Update, said: Alternatives) -> _Utterance:
    tag = update.channel_tag or said.channel_tag
    likeliest = next(iter(said.alternatives), Alternative())
    voice = int(tag) if tag.isdecimal() else 0
    return _Utterance(voice, list(written_words(likeliest)), likeliest.languages)


def _transcript(utterances: list[_Utterance], ticket: Ticket, channel: int | None = None) -> Speech:
    tokens: list[Word] = []
    ended = 0.0
    for utterance in utterances:
        speaker = None if ticket.voices is Voices.ONE else f"speaker_{utterance.voice}"
        for word in utterance.words:
            start, end = word.start_time_ms / 1000, word.end_time_ms / 1000
            if tokens:
                tokens.append(_token(" ", "spacing", min(ended, start), start, speaker, channel))
            tokens.append(_token(word.text, "word", start, end, speaker, channel))
            ended = end
    language, probability = _language(utterances, ticket.language)
    return Speech(
        text="".join(token["text"] for token in tokens),
        words=tokens,
        language_code=language,
        language_probability=probability,
        channel_index=channel,
    )


def _token(
    text: str, type: str, start: float, end: float, speaker: str | None, channel: int | None
) -> Word:
    token: Word = {"text": text, "type": type, "start": start, "end": end}
    if speaker is not None:
        token["speaker_id"] = speaker
    if channel is not None:
        token["channel_index"] = channel
    return token


def _language(utterances: list[_Utterance], asked: str) -> tuple[str | None, float | None]:
    """SpeechKit estimates it for each utterance, and each counts by its number of words."""
    if asked != AUTO:
        return three_letters(asked), None
    estimated = [each for each in utterances if each.languages]
    words = sum(len(each.words) for each in estimated)
    shares: dict[str, float] = defaultdict(float)
    for each in estimated:
        for estimate in each.languages:
            share = estimate.probability * len(each.words) / words
            shares[three_letters(estimate.language_code)] += share
    if not shares:
        return None, None
    likeliest = max(shares, key=shares.__getitem__)
    return likeliest, round(shares[likeliest], 4)
