"""Messages that could not be handled, and what an operator can do with them."""

from datetime import datetime
from enum import StrEnum
from typing import Self
from uuid import UUID

from pydantic import Field, model_validator

from earmark_contracts.api.admin import Filter, Selection
from earmark_contracts.api.base import Name, Output
from earmark_contracts.api.pages import PageQuery
from earmark_contracts.status import Cause
from earmark_contracts.topics import Topic


class DeadLetterState(StrEnum):
    PENDING = "pending"
    REPLAYED = "replayed"
    DISCARDED = "discarded"


class DeadLetterFilter(Filter):
    topic: Topic | None = None
    """Only those from this topic."""
    error: Name | None = None
    """Only those with this error code."""
    message: Name | None = None
    """Only those whose error message holds this text, in any case."""


class DeadLettersQuery(DeadLetterFilter, PageQuery):
    state: DeadLetterState = DeadLetterState.PENDING


class DiscardRequest(DeadLetterFilter, Selection):
    dry_run: bool = False
    """Says what would happen, and changes nothing."""

    @model_validator(mode="after")
    def _chooses(self) -> Self:
        return self.require_a_choice(DeadLetterFilter)


class ReplayRequest(DiscardRequest):
    rate: float | None = Field(default=None, ge=0.001, le=1_000_000)
    """Messages a second, oldest first. Null sends them all at once."""


class DeadLetter(Output):
    id: UUID
    topic: str
    event_type: str | None
    """Null where the message could not be decoded."""
    transcription_id: UUID | None
    error: Cause
    tries: int
    state: DeadLetterState
    created_at: datetime
    resolved_at: datetime | None
    """When it was replayed or discarded."""
    resolved_by: str | None


class Excerpt(Output):
    """The start of some bytes from outside."""

    text: str
    """As UTF-8, with other bytes and control characters written as escapes."""
    size_bytes: int
    """Of the whole."""
    truncated: bool


class DeadLetterDetail(DeadLetter):
    key: Excerpt | None
    value: Excerpt | None


class DeadLetterGroup(Output):
    """The pending dead letters of one topic that have one error code."""

    topic: str
    error: Cause
    """With the message of the newest."""
    count: int
    first_at: datetime
    last_at: datetime


class Effect(StrEnum):
    REOPEN = "reopen"
    RESEND = "resend"
    NONE = "none"
    DISCARD = "discard"
    SKIP = "skip"


class DeadLetterOutcome(Output):
    id: UUID
    topic: str
    transcription_id: UUID | None
    error_code: str
    effect: Effect
    """`reopen`: its failed transcription runs again. `resend`: the message is handled again.
    `none`: it is sent, but the work is no longer wanted. `skip`: it was not pending."""
    reason: str
    available_at: datetime | None = None
    """When a replayed message goes out."""


class DeadLetterResolution(Output):
    dry_run: bool
    count: int
    """The dead letters that were replayed or discarded, or in a dry run would be."""
    effects: dict[str, int]
    """How many had each effect."""
    finishes_at: datetime | None
    """When the last replayed message goes out."""
    items: list[DeadLetterOutcome]
    """The oldest 1,000."""
