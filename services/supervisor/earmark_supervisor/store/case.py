"""One locked transcription: its row and attempts, as they were read and as they are changed."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Self
from uuid import UUID

from earmark_contracts.options import Options
from earmark_contracts.status import Status
from earmark_core.attempts.store import attempt_from_row as attempt_from_row
from earmark_core.postgres.database import Row
from earmark_core.records.hearing import Hearing
from earmark_core.records.journal import Subject
from earmark_core.records.providers import ProviderState
from earmark_core.speech.stored_transcripts import StoredTranscript
from earmark_supervisor.lifecycle.facts import Attempt, Audio, Facts, Policy


class Lane(NamedTuple):
    """One user's queue for one pool."""

    pool: str
    org_id: str
    user_id: str


@dataclass(slots=True)
class Case:
    row: Row
    subject: Subject
    attempts: dict[UUID, Attempt] = field(default_factory=dict)
    changed_attempts: dict[UUID, list[Attempt]] = field(default_factory=dict)
    """Each as it was last in each state that it went through, since Postgres checks every move."""
    changes: dict[str, Any] = field(default_factory=dict)
    """New values of the row's columns."""
    result: tuple[Attempt, StoredTranscript] | None = None
    """A verified result that has just come, and its attempt, which may be an earlier request's."""
    frees_its_user: bool = False
    """Whether a job that counted against its user's cap, with no slot, is now over."""

    @classmethod
    def from_row(cls, row: Row) -> Self:
        return cls(row, Subject.from_row(row))

    def __getitem__(self, column: str) -> Any:
        return self.changes.get(column, self.row[column])

    def set(self, **columns: object) -> None:
        self.changes.update(columns)

    def put(self, attempt: Attempt) -> None:
        before = self.attempts[attempt.id]
        self.frees_its_user |= bool(before.lingers_until and not attempt.lingers_until)
        self.attempts[attempt.id] = attempt
        earlier = self.changed_attempts.get(attempt.id, [])
        kept = [each for each in earlier if each.state is not attempt.state]
        self.changed_attempts[attempt.id] = [*kept, attempt]

    def has_changed(self, *columns: str) -> bool:
        return any(self[name] != self.row[name] for name in columns or self.changes)

    @property
    def status(self) -> Status:
        assert self.subject.status
        return self.subject.status

    @property
    def options(self) -> Options:
        return Options.model_validate(self.row["options"])

    @property
    def lanes(self) -> list[Lane]:
        """The queues that it was in, or is in now."""
        pools = {state["pool"] for state in (self.row, self) if state["waiting"]}
        return [Lane(pool, self.subject.org_id, self.subject.user_id) for pool in pools]

    def facts(
        self,
        policy: Policy,
        providers: tuple[ProviderState, ...],
        unread_since: datetime | None,
        hearing: Hearing | None = None,
    ) -> Facts:
        row = self.row
        return Facts(
            policy=policy,
            providers=providers,
            status=self.status,
            options=self.options,
            audio=Audio(
                row["container"],
                row["codec"],
                row["channels"],
                row["duration_seconds"],
                row["has_video"],
                bool(row["is_plain"]),
            ),
            attempts=tuple(self.attempts.values()),
            slot=None if self["waiting"] else self["pool"],
            extraction=row["extraction"],
            extraction_error=row["extraction_error"],
            result_of=self.result[0].id if self.result else None,
            replay_at=row["replay_at"],
            superseded=row["superseded"],
            deleted=row["deleted"],
            free_only=row["free_only"],
            unread_since=unread_since,
            hearing=hearing or Hearing(),
            waits_for=self["pool"] if self["waiting"] else None,
        )
