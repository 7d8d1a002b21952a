"""From the answers for a recording's parts to one result."""

from collections import Counter
from collections.abc import Iterator, Sequence

from earmark_contracts.options import Options
from earmark_contracts.results import NO_TIMES, Result
from earmark_contracts.transcript import Word
from earmark_contracts.warnings import TranscriptionWarning
from earmark_kickoff.providers.languages import three_letters
from earmark_kickoff.providers.openai.messages import Segment, TimedWord, Transcription
from earmark_kickoff.providers.openai.punctuation import written_words
from earmark_kickoff.providers.openai.request import unapplied

Heard = Sequence[tuple[float, Transcription]]
"""Each part's answer, with the second of the recording at which the part begins."""


def to_result(parts: Heard, options: Options, model: str) -> Result:
    words: list[Word] = []
    speakers: dict[tuple[float, str], str] = {}
    for offset, answer in parts:
        for label, passage in _passages(answer):
            if words and passage:
                words.append({"text": " ", "type": "spacing"})
            for word in passage:
                _shift(word, offset)
                if label and "diarize" in options.needs:
                    new = f"speaker_{len(speakers)}"
                    word["speaker_id"] = speakers.setdefault((offset, label), new)
            words += passage
    return Result(
        text="".join(word["text"] for word in words),
        words=words,
        language_code=three_letters(options.language) or _language(parts),
        warnings=[*_shortcomings(parts, options, model), *unapplied(options, model)],
    )


def _passages(answer: Transcription) -> Iterator[tuple[str | None, list[Word]]]:
    segments = answer.segments or []
    if any(segment.speaker for segment in segments):
        for segment in segments:
            heard = segment.words or _estimated(segment)
            yield segment.speaker, list(written_words(segment.text.strip(), heard))
    else:
        heard = _timed_words(answer) or [word for each in segments for word in _estimated(each)]
        yield None, list(written_words(answer.text.strip(), heard))


def _timed_words(answer: Transcription) -> list[TimedWord]:
    return answer.words or [word for each in answer.segments or [] for word in each.words or []]


def _estimated(segment: Segment) -> list[TimedWord]:
    """Its words share its time by their length."""
    texts = segment.text.split()
    pace = max(segment.end - segment.start, 0) / max(sum(map(len, texts)), 1)
    words, start = [], segment.start
    for text in texts:
        words.append(TimedWord(word=text, start=start, end=(start := start + pace * len(text))))
    return words


def _shift(word: Word, offset: float) -> None:
    if (start := word.get("start")) is not None:
        word["start"] = round(start + offset, 3)
    if (end := word.get("end")) is not None:
        word["end"] = round(end + offset, 3)


def _language(parts: Heard) -> str | None:
    """That of most of the text."""
    lengths: Counter[str] = Counter()
    for _, answer in parts:
        named = answer.language or next((each.code for each in answer.languages or []), None)
        if code := three_letters(named):
            lengths[code] += len(answer.text)
    return max(lengths, key=lengths.__getitem__, default=None)


def _shortcomings(parts: Heard, options: Options, model: str) -> Iterator[TranscriptionWarning]:
    spoken = [answer for _, answer in parts if answer.text.strip()]
    untimed = [answer for answer in spoken if not _timed_words(answer)]
    if any(not answer.segments for answer in untimed):
        message = f"The model {model} gives no times, so subtitles cannot be made."
        yield TranscriptionWarning(code=NO_TIMES, message=message)
    elif untimed:
        message = f"The model {model} times whole segments, so each word's time is an estimate."
        yield TranscriptionWarning(code="word_times_estimated", message=message)
    if "diarize" not in options.needs or not spoken:
        return
    if not any(segment.speaker for answer in spoken for segment in answer.segments or []):
        message = f"The model {model} did not tell speakers apart, so diarize had no effect."
        yield TranscriptionWarning(code="option_not_applied", message=message)
    elif len(spoken) > 1:
        message = f"The audio went in {len(parts)} parts, and a speaker has another id in each."
        yield TranscriptionWarning(code="speakers_differ_by_part", message=message)
