"""The states of an attempt and the moves between them. Everything here is pure."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any, Literal, Self
from uuid import UUID

from earmark_contracts.status import Cause

Fault = Literal["audio", "provider", "refused"]
"""audio: no provider will do better. provider: it may have been billed. refused: it was not."""
LEASE = timedelta(seconds=15)
"""How long a submit may go without a sign of life from the kickoff that makes it."""
LONGEST_QUEUE = timedelta(days=7)
UNREACHABLE_FOR = timedelta(days=1)
"""How long polls may fail before the job becomes a dead letter."""
LISTED_WITHIN = timedelta(minutes=1)
"""How soon a provider's lookup finds a job whose acceptance was lost, if it has that job."""
UNWANTED = Cause(code="unwanted", message="The transcription ended before this had a result.")


class State(StrEnum):
    PREPARED = "prepared"
    SENDING = "sending"
    UNKNOWN = "unknown"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    REFUSED = "refused"
    ABANDONED = "abandoned"


# Postgres holds the same table, in `attempt_moved`. A result is taken in any state: it is paid for.
MOVES: dict[State, set[State]] = {
    State.PREPARED: {State.SENDING, State.ABANDONED, State.SUCCEEDED},
    State.SENDING: {
        *(State.PREPARED, State.REFUSED, State.RUNNING, State.UNKNOWN),
        *(State.SUCCEEDED, State.FAILED),
    },
    State.UNKNOWN: {State.RUNNING, State.SUCCEEDED, State.FAILED, State.ABANDONED},
    State.RUNNING: {State.SUCCEEDED, State.FAILED, State.ABANDONED},
    State.FAILED: {State.SUCCEEDED},
    State.REFUSED: {State.SUCCEEDED},
    State.ABANDONED: {State.SUCCEEDED},
    State.SUCCEEDED: set(),
}


class IllegalMove(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Attempt:
    id: UUID
    number: int
    provider: str
    timeout: timedelta
    submitted_at: datetime | None = None
    """When its submit began. It also tells one kickoff's claim from another's."""
    accepted_at: datetime | None = None
    provider_job_id: str | None = None
    polls: int = 0
    polled_at: datetime | None = None
    """When a poll was last asked for, which says nothing of the provider."""
    verified_at: datetime | None = None
    fault: Fault | None = None
    cause: Cause | None = None
    erased_at: datetime | None = None
    state: State = State.PREPARED
    has_fallback: bool = False
    tries: int = 0
    not_before: datetime | None = None
    lease_until: datetime | None = None
    """Set while a kickoff has the call open, and has not said what became of it."""
    last_byte_at: datetime | None = None
    """Committed before the request is whole. Without it the provider cannot have the job."""
    lookup_key: str | None = None
    unknown_at: datetime | None = None
    server_error: bool = False
    """Whether it was the provider's own 500 that left the outcome unknown."""
    answered_at: datetime | None = None
    """When the latest poll began that the provider answered with no result."""
    progress: float | None = None
    progressed_at: datetime | None = None
    """When the provider last said that the job was queued, or had got further."""
    unreachable_since: datetime | None = None
    waived_at: datetime | None = None
    """When somebody chose to pay for another attempt rather than wait for this one."""
    lingers_until: datetime | None = None
    """Set while a job that was abandoned may still run at the provider."""
    failed_at: datetime | None = None

    @property
    def is_open(self) -> bool:
        return self.state in (State.PREPARED, State.SENDING, State.UNKNOWN, State.RUNNING)

    @property
    def counts(self) -> bool:
        """Whether it is taken from the budget. One that the provider refused cost nothing."""
        return self.fault != "refused"

    @property
    def was_lost(self) -> bool:
        """Whether it was abandoned with its outcome still unknown."""
        return self.state is State.ABANDONED and bool(self.unknown_at) and not self.accepted_at

    @property
    def may_be_found(self) -> bool:
        """Whether its acceptance was lost, and no lookup has yet ruled out that there is a job."""
        if self.accepted_at or not (self.lookup_key and self.unknown_at):
            return False
        return not self.answered_at or self.answered_at < self.unknown_at + LISTED_WITHIN

    @property
    def awaited_since(self) -> datetime | None:
        return self.accepted_at or self.last_byte_at or self.submitted_at

    @property
    def deadline(self) -> datetime | None:
        if not (since := self.awaited_since):
            return None
        return min(max(since, self.progressed_at or since), since + LONGEST_QUEUE) + self.timeout

    def claimed(self, now: datetime) -> Self:
        return self._to(State.SENDING, submitted_at=now, lease_until=now + LEASE, cause=None)

    def put_off(self, until: datetime, tries: int, cause: Cause | None = None) -> Self:
        """It was not taken, and is to be sent again. With no cause, it only waits its turn."""
        return self._to(State.PREPARED, **_UNSENT, not_before=until, tries=tries, cause=cause)

    def refused(self, fault: Fault, cause: Cause, now: datetime) -> Self:
        """It was not taken, and is not sent again."""
        ends = {State.PREPARED: State.ABANDONED, State.UNKNOWN: State.FAILED}
        state = ends.get(self.state, State.REFUSED)
        return self._to(state, **_UNSENT, fault=fault, cause=cause, failed_at=now)

    def lost(self, cause: Cause, now: datetime, *, server_error: bool = False) -> Self:
        """The provider may have the job, or may not."""
        return self._to(State.UNKNOWN, cause=cause, unknown_at=now, server_error=server_error)

    def accepted(self, job_id: str | None, now: datetime) -> Self:
        """An acceptance can come after the job's result, or after it was abandoned."""
        if self.accepted_at:
            return self
        known = replace(self, accepted_at=now, provider_job_id=job_id or self.provider_job_id)
        known = replace(known, lease_until=None, waived_at=None, unreachable_since=None)
        if self.state in (State.SENDING, State.UNKNOWN):
            return known._to(State.RUNNING, cause=None)
        if self.state is State.ABANDONED:
            return replace(known, lingers_until=now + self.timeout)
        return known

    def answered(self, at: datetime, queued: bool = False, progress: float | None = None) -> Self:
        """The provider said that it has no result."""
        moves = queued or (progress is not None and progress != self.progress)
        return replace(
            self,
            answered_at=at,
            unreachable_since=None,
            progress=self.progress if progress is None else progress,
            progressed_at=at if moves else self.progressed_at,
        )

    def unanswered(self, now: datetime) -> Self:
        return replace(self, unreachable_since=self.unreachable_since or now)

    def succeeded(self, job_id: str | None, now: datetime) -> Self:
        return self._to(
            State.SUCCEEDED,
            provider_job_id=self.provider_job_id or job_id,
            verified_at=now,
            **dict.fromkeys(("fault", "cause", "failed_at", "lingers_until", "lease_until")),
        )

    def failed(self, cause: Cause, now: datetime) -> Self:
        """The provider's word that the job has no result. It is no news of one that has ended."""
        if not self.is_open or self.state is State.PREPARED:
            return replace(self, lingers_until=None)
        return self._to(State.FAILED, fault="provider", cause=cause, failed_at=now)

    def abandoned(self, cause: Cause, now: datetime) -> Self:
        """Nobody waits for it any longer, although it may have been billed."""
        may_run = self.state is State.RUNNING or self.may_be_found
        lingers_until = now + self.timeout if may_run else None
        ended = self._to(State.ABANDONED, fault="provider", cause=cause, failed_at=now)
        return replace(ended, lingers_until=lingers_until, polls=0, polled_at=None)

    def _to(self, state: State, **changes: Any) -> Self:
        if state is not self.state and state not in MOVES[self.state]:
            raise IllegalMove(f"An attempt cannot go from {self.state} to {state}.")
        return replace(self, state=state, **changes)


_UNSENT = dict.fromkeys(("submitted_at", "lease_until", "last_byte_at", "lookup_key"))
