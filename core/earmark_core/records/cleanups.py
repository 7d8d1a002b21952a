"""Asking for something outside Postgres to be erased. The row stays until it has been."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_contracts.events import CleanupRef, CleanupRequested
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


@dataclass(slots=True)
class Cleanup:
    recording_id: UUID
    target: str
    """A key in the audio store or, with a provider, its id of a job."""
    provider: str | None = None
    at: datetime = field(default_factory=lambda: datetime.now(UTC))
    id: UUID = field(default_factory=uuid7)


def derived_audio_key(transcription_id: UUID) -> str:
    """The same on every try, so that a repeat finds the file."""
    return f"derived/{transcription_id}.ogg"


async def request_cleanups(
    session: Session, cleanups: Sequence[Cleanup], redrive_seconds: float
) -> None:
    rows = [(each.id, each.recording_id, each.provider, each.target, each.at) for each in cleanups]
    await session.for_rows(sql.request, rows, redrive_seconds)
    await outbox.send(session, [_message(cleanup) for cleanup in cleanups])


def _message(cleanup: Cleanup) -> outbox.Outgoing:
    ref = CleanupRef(recording_id=cleanup.recording_id, cleanup_id=cleanup.id)
    at = cleanup.at if cleanup.at > datetime.now(UTC) else None
    return outbox.outgoing(CleanupRequested(data=ref), at=at)
