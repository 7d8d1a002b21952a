"""Finding a transcription by the end of its id, as the console shows it."""

from datetime import datetime
from uuid import UUID

from pydantic import Field

from earmark_contracts.api.base import Input, Output
from earmark_contracts.status import Status

SHORT_ID = r"[0-9a-z]{4,12}"


class ShortIdQuery(Input):
    short_id: str = Field(pattern=f"^{SHORT_ID}$")
    """The last 4 to 12 characters of a transcription's id, or of its recording's."""


class ShortIdMatch(Output):
    id: UUID
    recording_id: UUID
    user_id: str
    status: Status
    created_at: datetime
