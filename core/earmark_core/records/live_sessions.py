"""A live session's changes of status and its history. The caller holds the row's lock."""

from collections.abc import Sequence
from uuid import UUID

from earmark_contracts.events import (
    CompositionRequested,
    LiveSessionChanged,
    LiveSessionRef,
    LiveSessionState,
)
from earmark_contracts.live import Gap, LiveStatus
from earmark_contracts.status import Cause
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel
from earmark_core.records.journal import traced
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)
MOST_NOTES = 1000
_ACTIONS = {LiveStatus.RECORDING: "started", LiveStatus.COMPOSING: "stopped"}


def trace_of(live: Row) -> Trace | None:
    return Trace(live["traceparent"], live["tracestate"]) if live["traceparent"] else None


async def lock(session: Session, id: UUID) -> Row | None:
    return await session.fetchrow(sql.lock, id)


async def note(session: Session, id: UUID, type: str, /, **details: object) -> None:
    """A line of history that changes no status."""
    await session.execute(sql.note, id, type, details, MOST_NOTES)


async def change(
    session: Session,
    live: Row,
    type: str,
    status: LiveStatus,
    cause: Cause | None = None,
    /,
    **details: object,
) -> Row:
    """A new status: on the row, in the history, and as a public event. Returns the new row."""
    action, version = _ACTIONS.get(status, status.value), live["version"] + 1
    state = LiveSessionState(
        session_id=live["id"],
        org_id=live["org_id"],
        user_id=live["user_id"],
        version=version,
        status=status,
    )
    event = LiveSessionChanged.model_validate(
        {"type": f"com.earmark.live_session.{action}.v1", "data": state}
    )
    (changed,) = await session.fetch(
        sql.change,
        *(live["id"], live["status"] if live["version"] else None, status, status.ended, version),
        *(cause and cause.code, cause and cause.message),
        *(type, details | (cause.model_dump() if cause else {}), event.id, action),
    )
    await outbox.send(session, [outbox.outgoing(traced(event, trace_of(live)))])
    session.signal(Channel.LIVE_AUDIO, [live["id"]])
    if status.ended:
        session.signal(Channel.ENDED, [live["id"]])
    return changed


async def stop(
    session: Session, live: Row, type: str, gaps: Sequence[Gap], redrive_seconds: float
) -> Row:
    """Takes no more chunks, and asks for the recording to be composed."""
    await session.execute(sql.stop, live["id"], gaps, redrive_seconds)
    await outbox.send(session, [composition_request(live)])
    details = {"missing": gaps} if gaps else {}
    return await change(session, live, type, LiveStatus.COMPOSING, None, **details)


async def discard(session: Session, live: Row, type: str, due_seconds: float) -> None:
    """Erases all but its chunks, which live removes if they are still there when it comes due."""
    await session.execute(sql.erase, live["id"], due_seconds)
    await change(session, live, type, LiveStatus.DISCARDED)


async def discard_with_recording(session: Session, recording_id: UUID, due_seconds: float) -> None:
    """The session that has become this recording, if there is one. It takes the lock itself."""
    for live in await session.fetch(sql.lock_by_recording, recording_id):
        await discard(session, live, "recording_deleted", due_seconds)


def composition_request(live: Row) -> outbox.Outgoing:
    event = CompositionRequested(data=LiveSessionRef(session_id=live["id"]))
    return outbox.outgoing(traced(event, trace_of(live)))
