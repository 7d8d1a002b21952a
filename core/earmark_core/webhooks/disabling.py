"""Turning a subscription off, whether its owner asks or its endpoint has stopped working."""

from uuid import UUID

from earmark_contracts.api.subscriptions import DisabledReason
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


async def disable(session: Session, subscription_id: UUID, reason: DisabledReason) -> None:
    """Its pending deliveries fail, so that they can be recovered. Needs a transaction."""
    await session.execute(sql.disable, subscription_id, reason)
    await session.execute(sql.fail_pending, subscription_id)
