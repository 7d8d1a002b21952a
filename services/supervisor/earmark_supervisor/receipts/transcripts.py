"""From a provider's result to the transcript that is stored."""

from typing import Any

from msgspec import Raw

from earmark_contracts import elevenlabs
from earmark_contracts.results import Result, Speech
from earmark_contracts.transcript import Transcript
from earmark_core.speech.captions import continued, from_captions
from earmark_core.speech.search_terms import index_terms
from earmark_core.speech.stored_transcripts import StoredTranscript, pack, unpack
from earmark_supervisor.receipts.channels import merge_channels


def to_stored(
    result: Result | elevenlabs.Result, words: Raw | None, recording_seconds: float | None
) -> StoredTranscript:
    if isinstance(result, elevenlabs.Result):
        result = result.neutral()
    if result.channels:
        channels = sorted(result.channels, key=lambda channel: channel.channel_index or 0)
        transcript = merge_channels([_transcript(channel) for channel in channels])
    else:
        transcript = _transcript(result)
    transcript.duration_seconds = result.duration_seconds or recording_seconds
    return StoredTranscript(pack(transcript, words), "\n".join(index_terms(transcript.text)))


def after_captions(
    segments: list[Any], rest: StoredTranscript, from_seconds: float, seconds: float | None
) -> StoredTranscript:
    """A live session's captions, followed by the transcript of what they did not reach."""
    whole = continued(from_captions(segments, None), unpack(rest.body_gzip), from_seconds)
    whole.duration_seconds = seconds
    return StoredTranscript(pack(whole), "\n".join(index_terms(whole.text)))


def _transcript(channel: Speech) -> Transcript:
    words = channel.words
    # The words were validated with the result, and a second pass would copy them all.
    return Transcript.model_construct(
        text="".join(word["text"] for word in words) if channel.text is None else channel.text,
        language_code=channel.language_code,
        language_probability=channel.language_probability,
        speaker_names={},
        words=words,
    )
