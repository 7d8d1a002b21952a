"""ElevenLabs' speech-to-text payloads, read generously: unknown fields are ignored."""

import json
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import BaseModel, BeforeValidator, model_validator

from earmark_contracts import results
from earmark_contracts.transcript import Word
from earmark_contracts.warnings import TranscriptionWarning

TRANSCRIPTION = "speech_to_text_transcription"
FAILURE = "webhook_error"
ATTEMPT_KEY = "earmark_attempt_id"
"""Our key in `webhook_metadata`, named so that no other app of the workspace sends it."""


def _as_object(metadata: object) -> dict[str, Any]:
    if isinstance(metadata, str):
        try:
            metadata = json.loads(metadata)
        except (ValueError, RecursionError):
            return {}
    return metadata if isinstance(metadata, dict) else {}


Metadata = Annotated[dict[str, Any], BeforeValidator(_as_object)]


class Acceptance(BaseModel):
    """The answer to a submit with `webhook=true`."""

    message: str | None = None
    request_id: str | None = None
    transcription_id: str | None = None


class Channel(BaseModel):
    language_code: str | None = None
    language_probability: float | None = None
    text: str | None = None
    words: list[Word] | None = None
    channel_index: int | None = None
    transcription_id: str | None = None
    audio_duration_secs: float | None = None

    def _speech(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in results.Speech.model_fields}
        return shared | {"words": self.words or []}


class Result(Channel):
    """A transcript: of one channel, or with one for each channel in `transcripts`."""

    transcripts: list[Channel] | None = None
    earmark_warnings: list[TranscriptionWarning] | None = None
    """Only the local engine sends these."""

    @model_validator(mode="after")
    def _has_a_transcript(self) -> Self:
        if self.text is None and self.words is None and not self.transcripts:
            raise ValueError("it has no text, words or transcripts")
        return self

    def neutral(self) -> results.Result:
        # The words have been validated, and a second pass would copy them all.
        channels = [results.Speech.model_construct(**c._speech()) for c in self.transcripts or []]
        return results.Result.model_construct(
            **self._speech(),
            channels=channels,
            duration_seconds=self.audio_duration_secs,
            job_id=self.transcription_id,
            warnings=self.earmark_warnings or [],
        )


class Reference(BaseModel):
    """Which job a webhook speaks of."""

    request_id: str | None = None
    webhook_metadata: Metadata = {}

    @property
    def attempt_id(self) -> UUID | None:
        try:
            return UUID(str(self.webhook_metadata[ATTEMPT_KEY]))
        except (KeyError, ValueError):
            return None


class Delivery(Reference):
    transcription: Result


class TranscriptionWebhook(BaseModel):
    type: str = TRANSCRIPTION
    data: Delivery


class FailureWebhook(Reference):
    type: str = FAILURE
    error_message: str | None = None
