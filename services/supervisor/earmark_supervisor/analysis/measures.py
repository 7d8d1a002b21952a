"""The figures of an analysis."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from earmark_contracts.analysis import Analysis, AudioEvent, Fillers, Pauses, SpeakerAnalysis
from earmark_contracts.transcript import Transcript
from earmark_core.speech import PAUSE_SECONDS, Token, gap, joined, spoken
from earmark_supervisor.analysis.fillers import filler_pattern
from earmark_supervisor.analysis.turns import Turn, interruptions, take_turns

_FillersBySpeaker = dict[str | None, list[str]]

# Beyond the fastest speech, even where each syllable counts as a word.
_MOST_PER_MINUTE = 800
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")
_AROUND_A_LABEL = "()[]（）［］【】.,。、 "


def analyse(transcript: Transcript) -> Analysis:
    tokens = sorted(spoken(transcript), key=lambda token: token.start)
    words = [t for t in tokens if t.type == "word" and _LETTER_OR_DIGIT.search(t.text)]
    turns = take_turns(words)
    fillers = _fillers(turns, transcript.language_code)
    pauses = _pauses(words)
    return Analysis(
        word_count=len(words),
        words_per_minute=_per_minute(len(words), _seconds(words)) if words else None,
        pauses=Pauses(
            count=len(pauses),
            total_seconds=round(sum(pauses), 3),
            longest_seconds=max(pauses, default=0),
        ),
        fillers=None if fillers is None else _all_fillers(fillers),
        audio_events=_audio_events(tokens),
        speakers=_speakers(turns, fillers),
    )


def _speakers(turns: Sequence[Turn], fillers: _FillersBySpeaker | None) -> list[SpeakerAnalysis]:
    turns_of: dict[str | None, list[Turn]] = defaultdict(list)
    for turn in turns:
        turns_of[turn[0].speaker].append(turn)
    talk = {speaker: sum(map(_talk_seconds, own)) for speaker, own in turns_of.items()}
    all_talk = sum(talk.values())
    interruptions_by = interruptions(turns)
    return [
        SpeakerAnalysis(
            speaker_id=speaker,
            word_count=sum(map(len, own)),
            words_per_minute=_per_minute(sum(map(len, own)), talk[speaker]),
            talk_seconds=round(talk[speaker], 3),
            talk_share=round(talk[speaker] / all_talk, 3) if all_talk else 0,
            turns=len(own),
            longest_monologue_seconds=max(map(_monologue_seconds, own)),
            interruptions=interruptions_by[speaker],
            filler_count=None if fillers is None else len(fillers[speaker]),
        )
        for speaker, own in turns_of.items()
    ]


def _fillers(turns: Sequence[Turn], language_code: str | None) -> _FillersBySpeaker | None:
    pattern = filler_pattern(language_code)
    if pattern is None:
        return None
    fillers: _FillersBySpeaker = defaultdict(list)
    for turn in turns:
        fillers[turn[0].speaker] += pattern.findall(joined(turn))
    return fillers


def _all_fillers(fillers: _FillersBySpeaker) -> Fillers:
    counts = Counter(filler.lower() for own in fillers.values() for filler in own)
    return Fillers(count=counts.total(), by_word=dict(counts.most_common()))


def _audio_events(tokens: Sequence[Token]) -> list[AudioEvent]:
    lengths: dict[str, list[float]] = defaultdict(list)
    for token in tokens:
        if token.type == "audio_event":
            lengths[token.text.strip(_AROUND_A_LABEL).lower()].append(token.end - token.start)
    events = [
        AudioEvent(label=label, count=len(seconds), total_seconds=round(sum(seconds), 3))
        for label, seconds in lengths.items()
    ]
    return sorted(events, key=lambda event: -event.count)


def _pauses(words: Sequence[Token]) -> list[float]:
    gaps = []
    ends_last: Token | None = None
    for word in words:
        # Most gaps are far too short to be worth rounding.
        if ends_last and word.start - ends_last.end > PAUSE_SECONDS / 2:
            gaps.append(gap(ends_last, word))
        if ends_last is None or word.end > ends_last.end:
            ends_last = word
    return [seconds for seconds in gaps if seconds >= PAUSE_SECONDS]


def _seconds(words: Sequence[Token]) -> float:
    return round(max(word.end for word in words) - words[0].start, 3)


def _talk_seconds(turn: Turn) -> float:
    return max(0.0, round(_seconds(turn) - sum(_pauses(turn)), 3))


def _monologue_seconds(turn: Turn) -> float:
    """Words with almost no length only mark moments, and the time between them is no monologue."""
    talk = _talk_seconds(turn)
    return _seconds(turn) if _per_minute(len(turn), talk) else talk


def _per_minute(count: int, seconds: float) -> float | None:
    return round(count * 60 / seconds, 1) if count * 60 < seconds * _MOST_PER_MINUTE else None
