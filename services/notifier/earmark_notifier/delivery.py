"""A delivery in hand, and what came of trying it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from earmark_contracts.notifications import WebhookBody
from earmark_core.runtime.tracing import Trace


@dataclass(frozen=True, slots=True, repr=False)
class Delivery:
    id: UUID
    lease: UUID
    subscription_id: UUID
    url: str
    credentials: bytes
    event_type: str
    entity_type: str
    entity_id: UUID
    data: dict[str, Any]
    metadata: dict[str, Any] | None
    failures: int
    traceparent: str | None
    tracestate: str | None
    created_at: datetime
    user_id: str = ""
    warnings: list[dict[str, Any]] | None = None

    @property
    def is_about_a_transcription(self) -> bool:
        return self.entity_type == "transcription"

    @property
    def trace(self) -> Trace | None:
        return Trace(self.traceparent, self.tracestate) if self.traceparent else None

    def body(self) -> bytes:
        own = {"metadata": self.metadata, "user_id": self.user_id, "warnings": self.warnings or []}
        data = self.data | own if self.is_about_a_transcription else self.data
        fields = {"type": self.event_type, "timestamp": self.created_at, "data": data}
        return WebhookBody.model_validate(fields).model_dump_json().encode()


@dataclass(frozen=True, slots=True)
class Outcome:
    error: str | None = None
    """None where it succeeded."""
    status: int | None = None
    body: str | None = field(default=None, repr=False)
    retry_after: str | None = None
    is_our_fault: bool = False
    """Such a failure does not count towards disabling the subscription."""
