"""Every user's transcriptions, as an operator looks through them."""

from datetime import datetime
from uuid import UUID

from pydantic import Field

from earmark_contracts.api.base import Output
from earmark_contracts.api.pages import PageQuery
from earmark_contracts.status import Status


class AllTranscriptionsQuery(PageQuery):
    q: str = Field(default="", max_length=255)
    """An id, a short id, an external id or a user's id; or else a part of a file name."""
    status: Status | None = None
    """Only those with this status."""


class TranscriptionSummary(Output):
    id: UUID | None
    """Null, as `status` is, for a recording that `q` finds and that has no transcription."""
    recording_id: UUID
    org_id: str
    user_id: str
    filename: str | None
    external_id: str | None
    status: Status | None
    error_code: str | None
    created_at: datetime
    finished_at: datetime | None
