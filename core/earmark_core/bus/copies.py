"""A dead letter that an operator copied back to its topic counts as replayed."""

from collections.abc import Sequence

from earmark_contracts.topics import Topic
from earmark_core.bus.message import Message
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


async def notice_copies(database: Database, topic: Topic, messages: Sequence[Message]) -> None:
    # A message with tries on it is one of our own retries, delivered again.
    fresh = [(each.event.id, each.record.origin) for each in messages if not each.record.tries]
    async with database.session() as session:
        await session.for_rows(sql.mark_replayed, fresh, topic)
