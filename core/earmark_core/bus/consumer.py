"""From a batch of records to a handler, so that one bad message blocks no other."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress

import structlog
from pydantic import ValidationError

from earmark_contracts.events import decode
from earmark_contracts.status import Cause
from earmark_contracts.topics import Topic
from earmark_core.bus.copies import notice_copies
from earmark_core.bus.listener import DeadLetterListener
from earmark_core.bus.message import Message, Record
from earmark_core.bus.retries import Retries, cause_of
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database
from earmark_core.runtime.service import SHUTDOWN_SECONDS
from earmark_core.settings import Settings

Handler = Callable[[list[Message]], Awaitable[None]]
"""Must be idempotent. If it raises, it gets each half of the batch, down to the culprit."""
BATCH = 500
_LARGE_ENOUGH = 20

log = structlog.get_logger()


def gathering(handler: Handler, seconds: float) -> Handler:
    """Rests after a small batch, so that the next is larger. A lone message never waits for it."""

    async def handle(messages: list[Message]) -> None:
        await handler(messages)
        if len(messages) < _LARGE_ENOUGH:
            await asyncio.sleep(seconds)

    return handle


class Consumer:
    def __init__(
        self,
        topic: Topic,
        handler: Handler,
        database: Database,
        settings: Settings,
        listener: DeadLetterListener | None = None,
        is_urgent: bool = True,
    ) -> None:
        self.topic = topic
        self.is_urgent = is_urgent
        """If not, the bus may gather its records for some seconds."""
        self.database = database
        self.busy = asyncio.Lock()
        """Held by the bus while it has a batch in hand."""
        self._handler = handler
        self._listener = listener
        self._retries = Retries(settings, listener)

    async def process(self, records: Sequence[Record]) -> None:
        """Returns once each record is handled, scheduled for a retry or dead-lettered."""
        messages = [message for record in records if (message := await self._decode(record))]
        if messages:
            await patiently(
                lambda: notice_copies(self.database, self.topic, messages, self._listener)
            )
            await self._handle(messages)

    @staticmethod
    @asynccontextmanager
    async def finishing(consumers: Sequence["Consumer"]) -> AsyncIterator[None]:
        """On the way out, lets the batches in hand finish and no others begin."""
        try:
            yield
        finally:
            with suppress(TimeoutError):
                async with asyncio.timeout(SHUTDOWN_SECONDS):
                    await asyncio.gather(*(consumer.busy.acquire() for consumer in consumers))

    async def _decode(self, record: Record) -> Message | None:
        if record.value is None:
            problem = "it has no value"
        else:
            try:
                event = decode(record.value)
            except ValidationError as error:
                first = error.errors(include_input=False)[0]
                problem = " ".join([*map(str, first["loc"][1:]), first["msg"]])
            else:
                return Message(record, event) if event and event.topic is self.topic else None
        cause = Cause(code="undecodable", message=f"The message is no CloudEvent: {problem}.")
        await patiently(lambda: self._dead_letter(record, cause))
        return None

    async def _handle(self, messages: list[Message]) -> None:
        try:
            await patiently(lambda: self._handler(messages))
        except Exception as error:
            if len(messages) == 1:
                event, cause = messages[0].event, cause_of(error)
                ids = event.data.model_dump(exclude={"error"})
                log.exception("handler failed", traceparent=event.traceparent, **ids)
                await patiently(lambda: self._retry(messages[0], cause))
                return
        else:
            return
        half = len(messages) // 2
        await self._handle(messages[:half])
        await self._handle(messages[half:])

    async def _retry(self, message: Message, cause: Cause) -> None:
        async with self.database.transaction() as session:
            await self._retries.spend(session, message, message.record.tries + 1, cause)

    async def _dead_letter(self, record: Record, cause: Cause) -> None:
        async with self.database.transaction() as session:
            await self._retries.dead_letter(session, record, None, record.tries + 1, cause)
