"""From a stored transcript to each of OpenAI's formats. Workers run these, so they are plain."""

import math
import zlib
from collections.abc import Iterator, Sequence
from statistics import fmean
from string import ascii_uppercase
from typing import Any

from pydantic_core import to_json

from earmark_api.openai.languages import name_of, short_code
from earmark_api.transcripts import exports
from earmark_api.transcripts.exports.passages import span, utterances
from earmark_contracts.api.openai import (
    OpenAIDiarizedTranscription,
    OpenAIForm,
    OpenAILogprob,
    OpenAISegment,
    OpenAISpeakerSegment,
    OpenAITranscription,
    OpenAIVerboseTranscription,
    OpenAIWord,
)
from earmark_contracts.transcript import Transcript
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.speech import PAUSE_SECONDS, Token, joined, printable, spoken
from earmark_core.speech.stored_transcripts import unpack

Warnings = list[TranscriptionWarning]


def body(stored: bytes, form: OpenAIForm, seconds: float | None, warnings: Warnings) -> bytes:
    """`seconds` is the recording's length, where its container tells it."""
    transcript, format = unpack(stored), form.response_format
    if format == "text":
        return f"{_text(transcript)}\n".encode()
    if format in ("srt", "vtt"):
        to_subtitles = exports.to_srt if format == "srt" else exports.to_vtt
        return to_subtitles(transcript, exports.DEFAULT_WIDTH).encode()
    duration = round(seconds or transcript.duration_seconds or 0, 3)
    usage = {"seconds": math.ceil(duration)}
    fields = _summary(transcript, form, warnings) | {"usage": usage, "duration": duration}
    answer: OpenAITranscription
    if format == "verbose_json":
        answer = _verbose(transcript, form, fields)
    elif format == "diarized_json":
        answer = OpenAIDiarizedTranscription(**fields, segments=list(_by_speaker(transcript)))
    else:
        answer = OpenAITranscription(**fields)
    return to_json(answer, exclude_none=True)


def events(stored: bytes, form: OpenAIForm, warnings: Warnings) -> bytes:
    """A delta for each segment, which together give the text of the last event."""
    transcript = unpack(stored)
    runs = _runs(transcript)
    deltas = [" " * (index > 0 and run[0].spaced) + joined(run) for index, run in enumerate(runs)]
    sent: list[object] = []
    if form.response_format == "diarized_json":
        for delta, segment in zip(deltas, _by_speaker(transcript), strict=True):
            sent += [_delta(delta) | {"segment_id": segment.id}, segment]
    else:
        sent += map(_delta, deltas)
    summary = {k: v for k, v in _summary(transcript, form, warnings).items() if v is not None}
    sent.append({"type": "transcript.text.done"} | summary | {"text": "".join(deltas)})
    return b"".join(map(event, sent))


def event(data: object) -> bytes:
    # In ASCII, as some clients take U+2028 for the end of a line.
    return b"data: " + to_json(data, ensure_ascii=True) + b"\n\n"


def _delta(text: str) -> dict[str, str]:
    return {"type": "transcript.text.delta", "delta": text}


def _text(transcript: Transcript) -> str:
    return printable(transcript.text).strip()


def _runs(transcript: Transcript) -> list[Sequence[Token]]:
    return list(utterances(spoken(transcript), PAUSE_SECONDS))


def _summary(transcript: Transcript, form: OpenAIForm, warnings: Warnings) -> dict[str, Any]:
    code = transcript.language_code
    return {
        "text": _text(transcript),
        "languages": [{"code": short_code(code)}] if code and code != "und" else None,
        "logprobs": list(_token_logprobs(transcript)) if "logprobs" in form.include else None,
        "warnings": warnings or None,
    }


def _logprobs(transcript: Transcript) -> dict[int, float]:
    """By a token's position."""
    given = enumerate(word.get("logprob") for word in transcript.words)
    return {at: value for at, value in given if value is not None and math.isfinite(value)}


def _token_logprobs(transcript: Transcript) -> Iterator[OpenAILogprob]:
    known = _logprobs(transcript)
    for token in spoken(transcript):
        if token.position in known:
            text = " " * token.spaced + token.text
            yield OpenAILogprob(token=text, logprob=known[token.position], bytes=[*text.encode()])


def _verbose(
    transcript: Transcript, form: OpenAIForm, fields: dict[str, Any]
) -> OpenAIVerboseTranscription:
    with_words, known = "word" in form.timestamp_granularities, _logprobs(transcript)
    segments = []
    for index, run in enumerate(_runs(transcript)):
        (start, end), text = span(run), " " * run[0].spaced + joined(run)
        logprobs = [known[token.position] for token in run if token.position in known]
        segment = OpenAISegment(
            id=index,
            start=start,
            end=end,
            text=text,
            avg_logprob=fmean(logprobs or [0]),
            compression_ratio=len(text.encode()) / len(zlib.compress(text.encode())),
            words=_words(run) if with_words else None,
        )
        segments.append(segment)
    words = [word for segment in segments for word in segment.words or ()] if with_words else None
    code = transcript.language_code
    language = name_of(code) if code and code != "und" else "unknown"
    return OpenAIVerboseTranscription(**fields, language=language, segments=segments, words=words)


def _words(run: Sequence[Token]) -> list[OpenAIWord]:
    return [
        OpenAIWord(word=token.text, start=round(token.start, 3), end=round(token.end, 3))
        for token in run
        if token.type != "audio_event"
    ]


def _by_speaker(transcript: Transcript) -> Iterator[OpenAISpeakerSegment]:
    numbers: dict[str | None, int] = {}
    for index, run in enumerate(_runs(transcript)):
        rounds, letter = divmod(numbers.setdefault(run[0].speaker, len(numbers)), 26)
        name = transcript.speaker_names.get(run[0].speaker or "")
        speaker = name or ascii_uppercase[letter] * (rounds + 1)
        start, end = span(run)
        yield OpenAISpeakerSegment(
            id=f"seg_{index}", start=start, end=end, text=joined(run), speaker=speaker
        )
