"""Resumable uploads."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from earmark_contracts.api.base import Output


class UploadRefusal(Output):
    status: int
    """The HTTP status that `POST /v1/recordings` answers such a file with."""
    code: str
    message: str


class ResumableUpload(Output):
    url: str
    """Where the bytes go. It needs no token, so give it only to whoever has the file."""
    status: Literal["receiving", "processing", "completed", "refused"]
    """`processing` has every byte, and is being checked and stored."""
    size_bytes: int
    received_bytes: int
    expires_at: datetime
    """When the URL stops working. Bytes that arrive put it off. A recording outlives it."""
    recording_id: UUID | None
    """Set once it has completed."""
    error: UploadRefusal | None
    """Why it was refused."""
