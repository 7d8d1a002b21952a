"""A dead letter that an operator copied back to its topic counts as replayed."""

from collections.abc import Sequence

from earmark_contracts.topics import Topic
from earmark_core.bus.listener import DeadLetterListener
from earmark_core.bus.message import Message
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


async def notice_copies(
    database: Database,
    topic: Topic,
    messages: Sequence[Message],
    listener: DeadLetterListener | None = None,
) -> None:
    # A message with tries on it is one of our own retries, delivered again.
    fresh = [
        (each.event.id, each.record.origin)
        for each in messages
        if each.record.may_be_copy and not each.record.tries
    ]
    if not fresh:
        return
    async with database.session() as session:
        if not (copied := await session.for_rows(sql.copied, fresh, topic)):
            return
        async with session.transaction():
            replayed = await session.fetch(sql.mark_replayed, [row["id"] for row in copied])
            if listener:
                await listener.replayed(session, [row["id"] for row in replayed])
