"""Starting, following and stopping a live session."""

from datetime import datetime
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import Field, model_validator

from earmark_contracts.api.base import Input, OnBehalf, Output
from earmark_contracts.api.pages import ScopedPageQuery
from earmark_contracts.api.recordings import RecordingLabels
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.live import Encoding, Gap, LiveStatus
from earmark_contracts.status import Cause
from earmark_contracts.warnings import TranscriptionWarning

Sequence = Annotated[int, Field(ge=0, lt=2**31 - 1)]


class LiveSessionRequest(TranscriptionOptions, RecordingLabels):
    encoding: Encoding
    """`container` is what a browser's MediaRecorder gives: WebM, Ogg or fragmented MP4."""
    sample_rate: Annotated[int, Field(ge=8000, le=192_000)] | None = None
    """Required for `pcm_s16le`. For `mulaw` it is 8000 by default. A container states its own."""
    channels: Annotated[int, Field(ge=1, le=8)] = 1
    """Interleaved. A container states its own."""
    captions: bool = True
    """Whether to give text while recording."""
    final_pass: bool = True
    """Whether to transcribe the whole recording afterwards, and not only what captions missed."""

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        if self.encoding is Encoding.PCM and self.sample_rate is None:
            raise ValueError("pcm_s16le needs a sample_rate, such as 16000")
        if self.captions and not self.final_pass:
            if self.options.needs - {"keyterms"}:
                raise ValueError("Captions tell no speakers or channels apart, so keep final_pass")
            if self.model or self.provider_options:
                raise ValueError("Captions take no model or provider_options, so keep final_pass")
        return self

    @property
    def layout(self) -> tuple[int | None, int | None]:
        """The sample rate and the channels of raw audio."""
        if self.encoding is Encoding.CONTAINER:
            return None, None
        return self.sample_rate or 8000, self.channels


class StopRequest(OnBehalf):
    last_sequence: Sequence | None = None
    """The last chunk that was sent. Left out, it is the highest that is stored."""
    allow_gaps: bool = False
    """Whether to stop although chunks are missing. Each gap is then silence, and a warning."""


class LiveSessionsQuery(ScopedPageQuery):
    status: LiveStatus | None = None
    """Only those with this status."""


class SegmentsQuery(Input):
    after_ms: int | None = Field(default=None, ge=0, lt=2**53)
    """Only those that end after this many milliseconds."""
    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,9}$")] | None = None
    """The `next_cursor` of the page before."""
    limit: int = Field(default=1000, ge=1, le=1000)
    """The most items on the page."""


class LiveSession(Output):
    id: UUID
    user_id: str = ""
    """Whose it is."""
    status: LiveStatus
    next_sequence: int
    """Every chunk below it is committed."""
    missing: list[Gap]
    """The gaps, each as its first and last chunk."""
    size_bytes: int
    duration_seconds: float | None
    """For a container it is null until the session has ended."""
    recording_id: UUID | None
    """Set once it has ended, as is `transcription_id`."""
    transcription_id: UUID | None
    encoding: Encoding
    sample_rate: int | None
    channels: int | None
    filename: str | None
    external_id: str | None
    captions: bool
    final_pass: bool
    metadata: dict[str, Any] | None
    warnings: list[TranscriptionWarning]
    error: Cause | None
    """Why it failed."""
    version: int
    """Rises with each change of status."""
    created_at: datetime
    stopped_at: datetime | None


class LiveHistoryEntry(Output):
    type: str
    from_status: LiveStatus | None
    to_status: LiveStatus
    details: dict[str, Any]
    created_at: datetime
