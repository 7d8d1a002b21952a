"""All that the supervisor can decide to do."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from uuid import UUID

from earmark_contracts.status import Cause
from earmark_supervisor.lifecycle.facts import Attempt, Facts


@dataclass(frozen=True)
class Queue:
    """Wait for a slot in a provider's pool, or in the pool for extraction."""

    pool: str


@dataclass(frozen=True)
class TakeSlot:
    """Hold a slot without waiting for one, as the job runs at the provider already."""

    pool: str


@dataclass(frozen=True)
class FreeSlot:
    pass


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
class Record:
    """Store an attempt as it now is."""

    attempt: Attempt


@dataclass(frozen=True)
class Poll:
    """Store it likewise, and have kickoff ask after its job, look it up or stop it."""

    attempt: Attempt


@dataclass(frozen=True)
class DeadLetter:
    """Fail the transcription, and leave an operator a message about this attempt to replay."""

    attempt: Attempt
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
    | TakeSlot
    | FreeSlot
    | Extract
    | StartAttempt
    | Resubmit
    | Poll
    | Record
    | DeadLetter
    | Complete
    | Fail
    | Reopen
    | LookAgain
    | RemoveDerivedAudio
    | EraseProviderCopy
)


def facts_after(facts: Facts, effects: list[Effect]) -> Facts:
    """The facts as these effects leave its attempts and its slot."""
    for effect in effects:
        match effect:
            case Record(new) | Poll(new):
                attempts = tuple(new if old.id == new.id else old for old in facts.attempts)
                facts = replace(facts, attempts=attempts)
            case TakeSlot(pool):
                facts = replace(facts, slot=pool)
            case FreeSlot() | Queue():
                facts = replace(facts, slot=None)
    return facts


@dataclass(frozen=True)
class FailAttempt:
    """`Record` has taken its place. It stays for programs that import it from the first release."""

    attempt: Attempt
    fault: str
    cause: Cause
