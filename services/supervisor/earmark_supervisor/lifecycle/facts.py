"""All that the supervisor knows of one transcription when it decides."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal
from uuid import UUID

from earmark_contracts.options import Options
from earmark_contracts.status import Status
from earmark_core.attempts.machine import Attempt as Attempt
from earmark_core.attempts.machine import Fault as Fault
from earmark_core.records.hearing import Hearing
from earmark_core.records.providers import ProviderState

EXTRACT_POOL = "extract"


@dataclass(frozen=True, slots=True)
class Policy:
    max_attempts: int
    first_poll: timedelta
    result_timeout: timedelta
    redrive: timedelta
    server_error_wait: timedelta = timedelta(seconds=120)
    max_tries: int = 10


@dataclass(frozen=True, slots=True)
class Audio:
    container: str
    codec: str
    channels: int
    duration_seconds: float | None
    has_video: bool
    is_plain: bool = True
    """Whether it is known that a provider would hear all of the file as it is."""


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
    waits_for: str | None = None
    """The pool in which it waits for a slot."""
    free_only: bool = False
    """Whether its org's budget keeps it from paid providers."""
    hearing: Hearing = field(default_factory=Hearing)

    def provider(self, name: str) -> ProviderState | None:
        return next((each for each in self.providers if each.name == name), None)

    @property
    def may_pay_again(self) -> bool:
        paid_for = [attempt for attempt in self.attempts if attempt.counts]
        return len(paid_for) < self.policy.max_attempts or bool(paid_for[-1].waived_at)

    @property
    def is_wanted(self) -> bool:
        """Whether anyone still waits for its transcript. A failure does not change that."""
        settled = self.status in (Status.COMPLETED, Status.CANCELLED)
        return not (settled or self.superseded or self.deleted)
