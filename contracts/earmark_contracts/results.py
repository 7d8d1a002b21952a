"""What became of a job, in the one form on to which each provider maps its own answers."""

from typing import Final, Literal

from pydantic import BaseModel, Field

from earmark_contracts.transcript import Word
from earmark_contracts.warnings import TranscriptionWarning

RESULT: Final = "earmark.result"
FAILURE: Final = "earmark.failure"
NO_TIMES: Final = "no_word_times"
"""The warning on a result whose provider did not say when anything was spoken."""


class Speech(BaseModel):
    """What was said in a recording, or on one of its channels."""

    text: str | None = None
    """Left out, it is the words joined."""
    words: list[Word] = Field(default_factory=list)
    """With the spacing between them. Their times may be left out."""
    language_code: str | None = None
    """Three letters, as ISO 639-3 has them."""
    language_probability: float | None = None
    channel_index: int | None = None


class Result(Speech):
    type: Literal["earmark.result"] = RESULT
    channels: list[Speech] = Field(default_factory=list)
    """In place of `text` and `words`, where each channel was transcribed by itself."""
    duration_seconds: float | None = None
    job_id: str | None = None
    """The provider's id of its own copy, where the submit's answer may not have given it."""
    warnings: list[TranscriptionWarning] = Field(default_factory=list)
    """What the transcription's owner should know, such as an option that had no effect."""

    def encode(self) -> bytes:
        """As a receipt holds it."""
        return self.model_dump_json(exclude_none=True).encode()


class Failure(BaseModel):
    """The provider's own word that the job has ended with no result."""

    type: Literal["earmark.failure"] = FAILURE
    message: str
    code: str = "provider_error"

    def encode(self) -> bytes:
        """As a receipt holds it."""
        return self.model_dump_json().encode()
