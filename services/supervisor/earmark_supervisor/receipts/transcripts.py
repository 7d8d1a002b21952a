"""From a provider's result to the transcript that is stored."""

from msgspec import Raw

from earmark_contracts.elevenlabs import Channel, Result
from earmark_contracts.transcript import Transcript
from earmark_core.speech.search_terms import index_terms
from earmark_core.speech.stored_transcripts import StoredTranscript, pack
from earmark_supervisor.receipts.channels import merge_channels


def to_stored(
    result: Result, words: Raw | None, recording_seconds: float | None
) -> StoredTranscript:
    if result.transcripts:
        channels = sorted(result.transcripts, key=lambda channel: channel.channel_index or 0)
        transcript = merge_channels([_transcript(channel) for channel in channels])
    else:
        transcript = _transcript(result)
    transcript.duration_seconds = result.audio_duration_secs or recording_seconds
    return StoredTranscript(pack(transcript, words), "\n".join(index_terms(transcript.text)))


def _transcript(channel: Channel) -> Transcript:
    words = channel.words or []
    # The words were validated with the result, and a second pass would copy them all.
    return Transcript.model_construct(
        text="".join(word["text"] for word in words) if channel.text is None else channel.text,
        language_code=channel.language_code,
        language_probability=channel.language_probability,
        words=words,
    )
