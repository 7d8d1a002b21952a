"""Stored audio."""

import re
from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import BeforeValidator, StringConstraints

from earmark_contracts.api.base import Input, Name, OnBehalf, Output, Url
from earmark_contracts.api.pages import ScopedPageQuery

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_Sha256 = Annotated[str, StringConstraints(pattern="^[0-9a-fA-F]{64}$", to_lower=True)]


def base_name(path: object) -> object:
    """A file's name is a label only. Some clients send the folders with it."""
    if not isinstance(path, str):
        return path
    name = _UNPRINTABLE.sub("\ufffd", re.split(r"[/\\]", path)[-1].strip())[:255]
    return None if name in ("", ".", "..") else name


class RecordingLabels(Input):
    filename: Annotated[str | None, BeforeValidator(base_name)] = None
    """A name to show. Folders in it are dropped."""
    external_id: Name | None = None
    """Your own id for it, unique among the user's recordings."""


class RecordingFromUrl(RecordingLabels, OnBehalf):
    url: Url
    """Fetched once, during the request, and not kept."""


class RecordingsQuery(ScopedPageQuery):
    external_id: Name | None = None
    """Only the recording with this id of yours."""
    sha256: _Sha256 | None = None
    """Only the recordings whose bytes have this SHA-256, in hex."""


class Recording(Output):
    id: UUID
    user_id: str = ""
    """Whose it is."""
    external_id: str | None
    filename: str | None
    content_type: str
    """Found from the content, as are the fields that follow."""
    size_bytes: int
    container: str
    codec: str
    channels: int
    sample_rate: int | None
    duration_seconds: float | None
    has_video: bool
    created_at: datetime
    sha256: str | None = None
    """Of its bytes, in hex. Null for one that was stored before Earmark kept hashes."""
    audio_deleted_at: datetime | None = None
    """When its audio was deleted or expired. From then on `audio_url` is null."""
    audio_url: str | None = None
    """Serves the audio for an hour, with no token. Each GET signs a fresh one; a POST has null."""
