"""One locked transcription: its row and attempts, as they were read and as they are changed."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple, Self
from uuid import UUID

from earmark_contracts.options import Options
from earmark_contracts.status import Cause, Status
from earmark_core.postgres.database import Row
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
    changed_attempts: set[UUID] = field(default_factory=set)
    changes: dict[str, Any] = field(default_factory=dict)
    """New values of the row's columns."""
    result: tuple[UUID, StoredTranscript] | None = None
    """A verified result that has just come, and its attempt."""

    @classmethod
    def from_row(cls, row: Row) -> Self:
        return cls(row, Subject.from_row(row))

    def __getitem__(self, column: str) -> Any:
        return self.changes.get(column, self.row[column])

    def set(self, **columns: object) -> None:
        self.changes.update(columns)

    def update_attempt(self, id: UUID, **fields: Any) -> None:
        self.attempts[id] = replace(self.attempts[id], **fields)
        self.changed_attempts.add(id)

    def has_changed(self, *columns: str) -> bool:
        return any(self[name] != self.row[name] for name in columns or self.changes)

    @property
    def status(self) -> Status:
        assert self.subject.status
        return self.subject.status

    @property
    def lanes(self) -> list[Lane]:
        """The queues that it was in, or is in now."""
        pools = {state["pool"] for state in (self.row, self) if state["waiting"]}
        return [Lane(pool, self.subject.org_id, self.subject.user_id) for pool in pools]

    def facts(
        self, policy: Policy, providers: tuple[ProviderState, ...], unread_since: datetime | None
    ) -> Facts:
        row = self.row
        return Facts(
            policy=policy,
            providers=providers,
            status=self.status,
            options=Options.model_validate(row["options"]),
            audio=Audio(
                row["container"],
                row["codec"],
                row["channels"],
                row["duration_seconds"],
                row["has_video"],
            ),
            attempts=tuple(self.attempts.values()),
            slot=None if self["waiting"] else self["pool"],
            extraction=row["extraction"],
            extraction_error=row["extraction_error"],
            result_of=self.result[0] if self.result else None,
            replay_at=row["replay_at"],
            superseded=row["superseded"],
            deleted=row["deleted"],
            unread_since=unread_since,
        )


def attempt_from_row(row: Row) -> Attempt:
    return Attempt(
        id=row["id"],
        number=row["number"],
        provider=row["provider"],
        timeout=timedelta(seconds=row["timeout_seconds"]),
        submitted_at=row["submitted_at"],
        accepted_at=row["accepted_at"],
        provider_job_id=row["provider_job_id"],
        polls=row["polls"],
        polled_at=row["polled_at"],
        verified_at=row["verified_at"],
        fault=row["fault"],
        cause=Cause(code=row["error_code"] or row["fault"], message=row["error_message"] or "")
        if row["fault"]
        else None,
        erased_at=row["erased_at"],
    )
