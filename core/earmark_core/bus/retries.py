"""The budget of tries: a later outbox row while it lasts, and then a dead letter."""

import random
from datetime import UTC, datetime, timedelta

import structlog
from uuid_utils.compat import uuid7

from earmark_contracts import topics
from earmark_contracts.events import AnyEvent
from earmark_contracts.status import Cause
from earmark_contracts.topics import Topic
from earmark_core.bus.listener import DeadLetterListener
from earmark_core.bus.message import Message, Record
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable
from earmark_core.runtime.logs import without_url_secrets
from earmark_core.settings import Settings

sql = Queries(__file__)
log = structlog.get_logger()


def cause_of(error: Exception) -> Cause:
    # The first line only: those after it quote the values at fault.
    summary = next(iter(str(error).splitlines()), "")
    message = without_url_secrets(f"{type(error).__name__}: {summary}")
    return Cause(code="internal_error", message=storable(message))


class Retries:
    """Each method needs a transaction."""

    def __init__(self, settings: Settings, listener: DeadLetterListener | None = None) -> None:
        self._settings = settings
        self._listener = listener

    def wait_after(self, tries: int) -> timedelta:
        doubled = self._settings.retry_initial_seconds * 2 ** min(tries - 1, 30)
        capped = min(doubled, self._settings.retry_max_seconds)
        return timedelta(seconds=capped * random.uniform(0.75, 1))

    def are_spent(self, tries: int) -> bool:
        return tries >= self._settings.retry_max_tries

    async def spend(self, session: Session, message: Message, tries: int, cause: Cause) -> None:
        """Follows up the failure of try number `tries`."""
        if self.are_spent(tries):
            await self.dead_letter(session, message.record, message.event, tries, cause)
        else:
            await self.schedule(session, message, tries, datetime.now(UTC) + self.wait_after(tries))

    async def schedule(self, session: Session, message: Message, tries: int, at: datetime) -> None:
        record, event = message.record, message.event
        headers = outbox.headers_for(event, tries)
        again = outbox.Outgoing(
            record.topic, record.key, record.value, headers, event.data.subject, at
        )
        await outbox.send(session, [again])

    async def dead_letter(
        self, session: Session, record: Record, event: AnyEvent | None, tries: int, cause: Cause
    ) -> None:
        id, data = uuid7(), event.data if event else None
        is_new = await session.fetchval(
            sql.dead_letter,
            *(id, record.topic, record.key, record.value, record.origin),
            *(event and event.id, event and event.type, data and data.subject),
            *(cause.code, cause.message, tries),
        )
        if not is_new:
            return
        log.error(
            "dead letter",
            dead_letter_id=id,
            topic=record.topic,
            **(data.model_dump(exclude={"error"}) if data else {}),
            traceparent=event and event.traceparent,
            # Not its message, which may quote a recording that is later to be erased.
            code=cause.code,
        )
        if self._settings.bus == "kafka":
            headers = outbox.headers_for(event) | {
                topics.DEAD_LETTER_HEADER: str(id),
                topics.ERROR_CODE_HEADER: cause.code,
                topics.ERROR_MESSAGE_HEADER: cause.message,
            }
            letter = outbox.Outgoing(Topic(record.topic).dlq, record.key, record.value, headers)
            await outbox.send(session, [letter])
        if event and self._listener:
            await self._listener.dead_lettered(session, id, event, cause)
