"""The webhooks that Earmark sends, and sending one again."""

from uuid import UUID

from aiohttp import web

from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_api.subscriptions import deliveries
from earmark_api.subscriptions.access import access_for
from earmark_contracts.api.subscriptions import DeliveriesQuery, DeliveryStatus
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
pages = Pages()


@pages.get("/deliveries")
async def list_deliveries(visit: Visit) -> web.Response:
    wanted = visit.query(DeliveriesQuery)
    async with access_for(visit.backend, visit.caller) as access:
        if wanted.status is DeliveryStatus.FAILED:
            query = deliveries.sql.failed
        elif wanted.status is DeliveryStatus.PENDING:
            query = sql.pending
        else:
            query = sql.all if visit.caller.is_operator else sql.own
        found = await access.session.fetch(query, *access.owner, wanted.before, wanted.limit)
        ids = [row["id"] for row in found]
        rows = await access.session.fetch(deliveries.sql.describe, ids[: wanted.limit])
    return visit.page(
        "deliveries.html", status=wanted.status, rows=rows, next_cursor=wanted.next_cursor(ids)
    )


@pages.post("/subscriptions/{subscription_id}/deliveries/{id}/retry")
async def retry_delivery(visit: Visit, subscription_id: UUID, id: UUID) -> web.Response:
    async with access_for(visit.backend, visit.caller) as access:
        await deliveries.retry(access, subscription_id, id)
    return visit.done("The webhook is being sent again.")
