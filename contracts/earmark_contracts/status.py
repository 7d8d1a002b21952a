"""Where a transcription stands, as clients see it."""

from enum import StrEnum

from pydantic import BaseModel


class Status(StrEnum):
    QUEUED = "queued"
    PROCESSING = "processing"
    COMPLETED = "completed"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def ended(self) -> bool:
        return self not in (Status.QUEUED, Status.PROCESSING)


class Cause(BaseModel, frozen=True):
    """Why something failed."""

    code: str
    message: str
