"""From a finished job to a result."""

import math
from collections import defaultdict

from earmark_contracts.results import Failure, Result, Speech
from earmark_contracts.transcript import Word
from earmark_kickoff.providers.assemblyai.messages import ERASED_URL, TimedWord, Transcript
from earmark_kickoff.providers.languages import three_letters

# Detecting the language of silence is an error there, where other providers give no words.
_SILENCE = "no spoken audio"


def to_outcome(job: Transcript) -> Result | Failure:
    if job.audio_url == ERASED_URL:
        return Failure(message="The transcript was deleted at assemblyai before it was fetched.")
    if job.status == "error":
        if _SILENCE in (job.error or "").lower():
            return Result(text="", job_id=job.id)
        return Failure(message=f"assemblyai failed: {job.error or 'no reason given'}")
    # Its `audio_duration` is in whole seconds, so the recording's own is the better one.
    if not (job.multichannel and job.words):
        return Result(**dict(_speech(job, job.words or [])), job_id=job.id)
    channels: dict[int, list[TimedWord]] = defaultdict(list)
    for word in job.words:
        number = word.channel or ""
        channels[max(int(number) - 1, 0) if number.isdecimal() else 0].append(word)
    speeches = [_speech(job, words, index) for index, words in channels.items()]
    return Result(channels=speeches, job_id=job.id)


def _speech(job: Transcript, words: list[TimedWord], channel: int | None = None) -> Speech:
    tokens: list[Word] = []
    speakers: dict[str, str] = {}
    text, cursor = job.text or "", 0
    for word in words:
        token = _token(word)
        if channel is not None:
            token["speaker_id"], token["channel_index"] = f"speaker_{channel}", channel
        elif word.speaker:
            token["speaker_id"] = speakers.setdefault(word.speaker, f"speaker_{len(speakers)}")
        # Only the text shows whether a space comes between two words, as none does in Japanese.
        adjoins = channel is None and text.startswith(word.text, cursor)
        if tokens and not adjoins:
            tokens.append({"text": " ", "type": "spacing"})
        tokens.append(token)
        if (found := text.find(word.text, cursor, cursor + len(word.text) + 100)) >= 0:
            cursor = found + len(word.text)
    return Speech(
        text="".join(token["text"] for token in tokens) or text,
        words=tokens,
        language_code=three_letters(job.language_code),
        language_probability=job.language_confidence,
        channel_index=channel,
    )


def _token(word: TimedWord) -> Word:
    token: Word = {"text": word.text, "type": "word"}
    if word.start is not None and word.end is not None:
        token["start"], token["end"] = word.start / 1000, word.end / 1000
    if word.confidence and word.confidence > 0:
        token["logprob"] = round(math.log(word.confidence), 4)
    return token
