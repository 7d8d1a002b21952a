"""From a provider's result to the transcript that is stored."""

import gzip
from typing import NamedTuple

from earmark_contracts.elevenlabs import Channel, Result
from earmark_contracts.transcript import Transcript
from earmark_core.search_terms import index_terms
from earmark_supervisor.channels import merge_channels


class StoredTranscript(NamedTuple):
    body_gzip: bytes
    terms: str
    """What search finds it by, one a line."""


def to_stored(result: Result, recording_seconds: float | None) -> StoredTranscript:
    if result.transcripts:
        channels = sorted(result.transcripts, key=lambda channel: channel.channel_index or 0)
        transcript = merge_channels([_transcript(channel) for channel in channels])
    else:
        transcript = _transcript(result)
    transcript.duration_seconds = result.audio_duration_secs or recording_seconds
    body = transcript.__pydantic_serializer__.to_json(transcript)
    terms = "\n".join(index_terms(transcript.text))
    return StoredTranscript(gzip.compress(body, compresslevel=1, mtime=0), terms)


def from_stored(body_gzip: bytes) -> Transcript:
    return Transcript.model_validate_json(gzip.decompress(body_gzip))


def _transcript(channel: Channel) -> Transcript:
    words = channel.words or []
    # The words were validated with the result, and a second pass would copy them all.
    return Transcript.model_construct(
        text="".join(word["text"] for word in words) if channel.text is None else channel.text,
        language_code=channel.language_code,
        language_probability=channel.language_probability,
        words=words,
    )
