"""What a change leaves behind: history, a public event, and messages. One statement writes all."""

from dataclasses import dataclass, field
from typing import Any, Self
from uuid import UUID

from earmark_contracts.events import (
    AnyEvent,
    RecordingChanged,
    RecordingState,
    TranscriptionChanged,
    TranscriptionRef,
    TranscriptionState,
)
from earmark_contracts.status import Cause, Status
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.outbox import Outgoing
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel
from earmark_core.postgres.writes import Writes
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)
_ACTIONS = {Status.PROCESSING: "started"}


@dataclass(slots=True)
class Subject:
    """The transcription that entries are about. The journal keeps its status and version."""

    id: UUID
    recording_id: UUID
    org_id: str
    user_id: str
    status: Status | None
    """None for one that is being created."""
    version: int
    trace: Trace | None = None
    client_session_id: str | None = None

    @classmethod
    def from_row(cls, row: Row) -> Self:
        return cls(
            row["id"],
            row["recording_id"],
            row["org_id"],
            row["user_id"],
            Status(row["status"]),
            row["version"],
            Trace(row["traceparent"], row["tracestate"]) if row["traceparent"] else None,
            row["client_session_id"],
        )

    @property
    def ref(self) -> TranscriptionRef:
        return TranscriptionRef(recording_id=self.recording_id, transcription_id=self.id)


@dataclass(slots=True)
class Journal:
    """Collects entries, for `write` to store in the transaction that holds the rows' locks."""

    _history: list[tuple[object, ...]] = field(default_factory=list)
    _events: list[tuple[object, ...]] = field(default_factory=list)
    _messages: list[Outgoing] = field(default_factory=list)
    _ended: list[UUID] = field(default_factory=list)

    def note(self, subject: Subject, type: str, /, **details: object) -> None:
        """A line of history that changes no status."""
        self._remember(subject, type, subject.status, details)

    def change(
        self,
        subject: Subject,
        type: str,
        status: Status,
        cause: Cause | None = None,
        /,
        **details: object,
    ) -> None:
        """A new status: in the history, and as a public event with the next version."""
        self._remember(subject, type, status, details | (cause.model_dump() if cause else {}))
        subject.status, subject.version = status, subject.version + 1
        action = _ACTIONS.get(status, status.value)
        state = TranscriptionState(
            recording_id=subject.recording_id,
            transcription_id=subject.id,
            org_id=subject.org_id,
            user_id=subject.user_id,
            version=subject.version,
            status=status,
            error=cause,
        )
        event = TranscriptionChanged.model_validate(
            {"type": f"com.earmark.transcription.{action}.v1", "data": state}
        )
        self._publish(event, subject.trace, subject.client_session_id, status, cause)
        if status.ended:
            self._ended.append(subject.id)

    def change_recording(
        self, action: str, state: RecordingState, trace: Trace | None, client_session_id: str | None
    ) -> None:
        event = RecordingChanged.model_validate(
            {"type": f"com.earmark.recording.{action}.v1", "data": state}
        )
        self._publish(event, trace, client_session_id)

    def send(self, event: AnyEvent, trace: Trace | None, **options: Any) -> None:
        self._messages.append(outbox.outgoing(traced(event, trace), **options))

    def add(self, message: Outgoing) -> None:
        self._messages.append(message)

    async def write(self, session: Session, along_with: Writes | None = None) -> None:
        writes = along_with or Writes()
        writes.add(sql.remember, self._history)
        writes.add(sql.publish, self._events)
        writes.add(outbox.sql.send, self._messages)
        await writes.run(session)
        outbox.wake(session, (message.topic for message in self._messages))
        if self._ended:
            session.signal(Channel.ENDED, self._ended)

    def _remember(
        self, subject: Subject, type: str, status: Status | None, details: dict[str, object]
    ) -> None:
        given = {name: value for name, value in details.items() if value is not None}
        self._history.append((subject.id, subject.org_id, type, subject.status, status, given))

    def _publish(
        self,
        event: RecordingChanged | TranscriptionChanged,
        trace: Trace | None,
        client_session_id: str | None,
        status: Status | None = None,
        cause: Cause | None = None,
    ) -> None:
        self.send(event, trace)
        _, _, entity, action, _ = event.type.split(".")
        state = event.data
        self._events.append(
            (
                *(event.id, state.org_id, state.user_id, entity, state.subject, state.recording_id),
                *(action, state.version, status, cause and cause.code, cause and cause.message),
                *(client_session_id, event.traceparent, event.tracestate),
            )
        )


def traced(event: AnyEvent, trace: Trace | None) -> AnyEvent:
    if trace:
        event.traceparent, event.tracestate = trace
    return event
