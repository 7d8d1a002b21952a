"""What a client should know of a transcription that did not fail."""

from pydantic import BaseModel, ConfigDict

MOST_WARNINGS = 50


class TranscriptionWarning(BaseModel):
    """Something that was left out of a transcript, or done otherwise than was asked."""

    model_config = ConfigDict(
        frozen=True, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )

    code: str
    message: str
    start_seconds: float | None = None
    """Where in the recording it begins. Null where it concerns no one place."""
    end_seconds: float | None = None
    """Where it ends. Null beside a start means the end of the recording."""
