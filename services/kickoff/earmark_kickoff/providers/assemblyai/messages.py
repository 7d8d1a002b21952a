"""What AssemblyAI answers. Most of a job's fields are null until it has ended."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

ERASED_URL = "http://deleted_by_user"
_Moment = Annotated[
    datetime, AfterValidator(lambda at: at if at.tzinfo else at.replace(tzinfo=UTC))
]


class _Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


class Uploaded(_Message):
    upload_url: str = Field(min_length=1, max_length=2000)


class TimedWord(_Message):
    text: str
    start: float | None = None
    """In milliseconds."""
    end: float | None = None
    confidence: float | None = None
    speaker: str | None = None
    channel: str | None = None
    """Counted from 1."""


class Started(_Message):
    id: str = Field(min_length=1, max_length=200)


class Transcript(Started):
    status: str
    audio_url: str | None = None
    error: str | None = None
    text: str | None = None
    words: list[TimedWord] | None = None
    language_code: str | None = None
    language_confidence: float | None = None
    multichannel: bool | None = None


class Listed(Started):
    audio_url: str | None = None
    created: _Moment


class Listing(_Message):
    transcripts: list[Listed]
    """Newest first."""


class Complaint(_Message):
    error: str
