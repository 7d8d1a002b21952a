"""All that the supervisor knows of one transcription when it decides."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal
from uuid import UUID

from earmark_contracts.options import Options
from earmark_contracts.status import Cause, Status
from earmark_core.records.providers import ProviderState

EXTRACT_POOL = "extract"
Fault = Literal["audio", "provider", "refused"]


@dataclass(frozen=True, slots=True)
class Policy:
    max_attempts: int
    first_poll: timedelta
    result_timeout: timedelta
    redrive: timedelta


@dataclass(frozen=True, slots=True)
class Audio:
    container: str
    codec: str
    channels: int
    duration_seconds: float | None
    has_video: bool


@dataclass(frozen=True, slots=True)
class Attempt:
    id: UUID
    number: int
    provider: str
    timeout: timedelta
    submitted_at: datetime | None = None
    accepted_at: datetime | None = None
    provider_job_id: str | None = None
    polls: int = 0
    polled_at: datetime | None = None
    verified_at: datetime | None = None
    fault: Fault | None = None
    cause: Cause | None = None
    erased_at: datetime | None = None

    @property
    def is_open(self) -> bool:
        return self.verified_at is None and self.fault is None

    @property
    def counts(self) -> bool:
        """Whether it is taken from the budget. One that the provider refused cost nothing."""
        return self.fault != "refused"

    @property
    def awaited_since(self) -> datetime | None:
        return self.accepted_at or self.submitted_at

    @property
    def deadline(self) -> datetime | None:
        return self.awaited_since + self.timeout if self.awaited_since else None


@dataclass(frozen=True, slots=True)
class Facts:
    policy: Policy
    providers: tuple[ProviderState, ...]
    status: Status
    options: Options
    audio: Audio
    attempts: tuple[Attempt, ...] = ()
    slot: str | None = None
    """The pool in which it holds a slot."""
    extraction: Literal["pending", "done", "failed"] | None = None
    extraction_error: str | None = None
    result_of: UUID | None = None
    """The attempt whose verified result has just come."""
    replay_at: datetime | None = None
    superseded: bool = False
    """Whether its recording has a newer transcription."""
    deleted: bool = False
    unread_since: datetime | None = None
    """When the oldest receipt that has no verdict yet arrived. It may hold this one's result."""

    @property
    def is_wanted(self) -> bool:
        """Whether anyone still waits for its transcript. A failure does not change that."""
        settled = self.status in (Status.COMPLETED, Status.CANCELLED)
        return not (settled or self.superseded or self.deleted)
