"""The delivery log, and sending again."""

from datetime import datetime
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_api.problems import Problem
from earmark_api.subscriptions import registry
from earmark_api.subscriptions.access import Access
from earmark_contracts.api.pages import Page, PageQuery
from earmark_contracts.api.subscriptions import DeliveriesQuery, Delivery
from earmark_contracts.notifications import WebhookEvent
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)


async def of_subscription(access: Access, id: UUID, query: DeliveriesQuery) -> Page[Delivery]:
    await registry.read(access, id)
    if query.entity_id:
        return await _page(access, query, sql.of_entity, query.entity_id, query.status, id)
    return await _page(access, query, sql.of_subscription, id, query.status)


async def of_transcription(access: Access, id: UUID, query: PageQuery) -> Page[Delivery]:
    return await _page(access, query, sql.of_entity, id, None, None)


async def failed(access: Access, query: PageQuery) -> Page[Delivery]:
    return await _page(access, query, sql.failed)


async def send_test(access: Access, subscription_id: UUID, trace: Trace) -> Delivery:
    await _prepare_to_send(access, subscription_id)
    id = uuid7()
    await access.session.execute(sql.add_test, id, subscription_id, WebhookEvent.TEST, *trace)
    return await _one(access, id)


async def retry(access: Access, subscription_id: UUID, id: UUID) -> Delivery:
    """Makes it due now, unless a try is under way. One that has ended gets the whole schedule."""
    await _prepare_to_send(access, subscription_id)
    if not await access.session.fetch(sql.retry, id, subscription_id):
        raise Problem.not_found("delivery")
    return await _one(access, id)


async def recover(access: Access, subscription_id: UUID, since: datetime | None) -> int:
    """Returns how many failed deliveries are pending again."""
    await _prepare_to_send(access, subscription_id)
    # As a number, since the first and last years have times that UTC cannot express.
    seconds = since.timestamp() if since else 0
    return int(await access.session.fetchval(sql.recover, subscription_id, seconds))


async def _prepare_to_send(access: Access, subscription_id: UUID) -> None:
    if (await registry.lock(access, subscription_id))["disabled_reason"]:
        detail = 'The subscription is disabled. PATCH it with {"enabled": true} first.'
        raise Problem(409, "subscription_disabled", detail)
    access.session.signal(Channel.DELIVERIES)


async def _page(access: Access, query: PageQuery, ids: str, *filters: object) -> Page[Delivery]:
    rows = await access.session.fetch(ids, *access.owner, query.before, query.limit, *filters)
    described = await access.session.fetch(sql.describe, [row["id"] for row in rows])
    return Page[Delivery].of([_delivery(row) for row in described], query)


async def _one(access: Access, id: UUID) -> Delivery:
    (row,) = await access.session.fetch(sql.describe, [id])
    return _delivery(row)


def _delivery(row: Row) -> Delivery:
    return Delivery.model_validate(dict(row) | {"tries": [dict(each) for each in row["tries"]]})
