"""What a dead letter means for the transcription that waited on its message."""

from collections.abc import Sequence
from uuid import UUID

from earmark_contracts.events import AnyEvent, TranscriptionRef
from earmark_contracts.status import Cause
from earmark_contracts.topics import Topic
from earmark_core.bus.message import Record
from earmark_core.bus.retries import Retries
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.ending import fail_by_dead_letter

sql = Queries(__file__)


class WaitingTranscriptions:
    """The bus's `DeadLetterListener` in every service."""

    async def dead_lettered(
        self, session: Session, dead_letter_id: UUID, event: AnyEvent, cause: Cause
    ) -> None:
        if not isinstance(event.data, TranscriptionRef):
            return
        await session.execute(sql.link, dead_letter_id, event.data.transcription_id)
        if event.topic != Topic.TRANSCRIPTION_EVENTS:
            await fail_by_dead_letter(session, event.data.transcription_id, cause, dead_letter_id)

    async def replayed(self, session: Session, dead_letter_ids: Sequence[UUID]) -> None:
        await session.execute(sql.reopen, dead_letter_ids)


async def dead_letter(session: Session, retries: Retries, event: AnyEvent, cause: Cause) -> None:
    """For a message that was never sent, which a replay is to send. Needs a transaction."""
    message = outbox.outgoing(event)
    record = Record(message.topic, message.key, message.value, 0, f"event {event.id}")
    await retries.dead_letter(session, record, event, 1, cause)
