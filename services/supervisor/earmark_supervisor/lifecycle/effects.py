"""All that the supervisor can decide to do."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from earmark_contracts.status import Cause
from earmark_supervisor.lifecycle.facts import Attempt, Fault


@dataclass(frozen=True)
class Queue:
    """Wait for a slot in a provider's pool, or in the pool for extraction."""

    pool: str


@dataclass(frozen=True)
class Extract:
    pass


@dataclass(frozen=True)
class StartAttempt:
    provider: str
    has_fallback: bool
    timeout: timedelta


@dataclass(frozen=True)
class Resubmit:
    """Ask again for the submit of an attempt that no provider has had."""

    attempt: Attempt


@dataclass(frozen=True)
class Poll:
    attempt: Attempt


@dataclass(frozen=True)
class FailAttempt:
    attempt: Attempt
    fault: Fault
    cause: Cause


@dataclass(frozen=True)
class Complete:
    attempt_id: UUID


@dataclass(frozen=True)
class Fail:
    cause: Cause


@dataclass(frozen=True)
class Reopen:
    pass


@dataclass(frozen=True)
class LookAgain:
    at: datetime


@dataclass(frozen=True)
class RemoveDerivedAudio:
    pass


@dataclass(frozen=True)
class EraseProviderCopy:
    attempt: Attempt
    at: datetime


Effect = (
    Queue
    | Extract
    | StartAttempt
    | Resubmit
    | Poll
    | FailAttempt
    | Complete
    | Fail
    | Reopen
    | LookAgain
    | RemoveDerivedAudio
    | EraseProviderCopy
)
