"""What Earmark sends to clients: the body of a webhook, and the frames of the socket."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Any, Literal
from uuid import UUID

from pydantic import BaseModel, Field
from uuid_utils.compat import uuid7

from earmark_contracts.live import LiveStatus
from earmark_contracts.status import Cause, Status
from earmark_contracts.warnings import TranscriptionWarning


class WebhookEvent(StrEnum):
    COMPLETED = "transcription.completed"
    FAILED = "transcription.failed"
    CANCELLED = "transcription.cancelled"
    TEST = "webhook.test"


class EndedTranscription(BaseModel):
    id: UUID
    recording_id: UUID
    status: Status
    error: Cause | None
    metadata: dict[str, Any] | None
    user_id: str = ""
    warnings: list[TranscriptionWarning] = Field(default_factory=list)


class ProbedSubscription(BaseModel, extra="forbid"):
    subscription_id: UUID


class WebhookBody(BaseModel):
    type: str
    timestamp: datetime = Field(description="When the event happened, whichever try this is.")
    data: EndedTranscription | ProbedSubscription


class Frame(BaseModel):
    """A CloudEvent 1.0, in structured JSON."""

    specversion: Literal["1.0"] = "1.0"
    id: UUID = Field(default_factory=uuid7)
    source: str = "/earmark/ws"
    type: str
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))
    datacontenttype: str = "application/json"

    def encode(self) -> str:
        # CloudEvents has no null attributes. Inside `data`, a null stays.
        absent = {name for name, value in self if value is None}
        return self.model_dump_json(exclude=absent, by_alias=True)


class EntityChange(BaseModel):
    entity: str
    action: str
    id: UUID
    version: int = Field(description="Rises with each event of one recording.")
    status: Status | LiveStatus | None = Field(description="Null for a recording.")
    user_id: str | None = Field(
        default=None,
        description="Whose it is. Only a socket with `scope=org` is told.",
        exclude_if=lambda value: value is None,
    )


class EntityChanged(Frame):
    """A recording, transcription or live session changed. `last_event_id` takes its `id`."""

    type: Literal["com.earmark.entity.changed.v1"] = "com.earmark.entity.changed.v1"
    source_client_id: str | None = Field(default=None, serialization_alias="sourceClientId")
    traceparent: str | None = None
    tracestate: str | None = None
    data: EntityChange


class ReplayGap(BaseModel):
    last_event_id: str


class ReplayExpired(Frame):
    """Events may have been missed, so read the present state from the API. Live ones follow."""

    type: Literal["com.earmark.replay.expired.v1"] = "com.earmark.replay.expired.v1"
    data: ReplayGap
