"""The routes of subscriptions and their deliveries."""

from uuid import UUID

from earmark_api.http.call import Call
from earmark_api.http.routing import Created, Routes
from earmark_api.problems import Problem
from earmark_api.subscriptions import deliveries, registry
from earmark_api.subscriptions.access import access_for
from earmark_contracts.api.pages import Page, ScopedPageQuery
from earmark_contracts.api.subscriptions import (
    DeliveriesQuery,
    Delivery,
    Recovery,
    RecoveryRequest,
    Subscription,
    SubscriptionChange,
    SubscriptionRequest,
    SubscriptionWithSecret,
)
from earmark_core.security.address_guard import ForbiddenAddress, check_url
from earmark_core.security.encryption import Cipher

routes = Routes("Webhooks")


@routes.post("/v1/webhook-subscriptions", shown_once=["secret"])
async def create_subscription(
    call: Call, body: SubscriptionRequest
) -> Created[SubscriptionWithSecret]:
    """Subscribe to webhooks

    They tell of the transcriptions that end from now on: your own, or with `"scope": "org"` every
    user's. They are signed by the Standard Webhooks specification.
    Keep the `secret`, which is not shown again.
    """
    await _check_address(call, body.url)
    async with access_for(call.backend, call.caller) as access:
        created = await registry.create(access, Cipher(call.backend.settings), body)
    return Created(created, f"/v1/webhook-subscriptions/{created.id}")


@routes.get("/v1/webhook-subscriptions")
async def list_subscriptions(call: Call, query: ScopedPageQuery) -> Page[Subscription]:
    """List your subscriptions, newest first"""
    async with access_for(call.backend, call.caller) as access:
        return await registry.page(access, query)


@routes.get("/v1/webhook-subscriptions/{id}")
async def get_subscription(call: Call, id: UUID) -> Subscription:
    """Read a subscription"""
    async with access_for(call.backend, call.caller) as access:
        return await registry.read(access, id)


@routes.patch("/v1/webhook-subscriptions/{id}")
async def change_subscription(call: Call, id: UUID, body: SubscriptionChange) -> Subscription:
    """Change, disable or enable a subscription

    While it is disabled its deliveries fail without a try. Once it is enabled, `recover` sends
    them.
    """
    if body.url:
        await _check_address(call, body.url)
    async with access_for(call.backend, call.caller) as access:
        return await registry.change(access, Cipher(call.backend.settings), id, body)


@routes.delete("/v1/webhook-subscriptions/{id}")
async def delete_subscription(call: Call, id: UUID) -> None:
    """Delete a subscription, with its deliveries"""
    async with access_for(call.backend, call.caller) as access:
        await registry.delete(access, id)


@routes.post("/v1/webhook-subscriptions/{id}/test")
async def send_test_webhook(call: Call, id: UUID) -> Delivery:
    """Send a webhook.test event

    The answer is the pending delivery. The subscription's deliveries show how it went.
    """
    async with access_for(call.backend, call.caller) as access:
        return await deliveries.send_test(access, id, call.trace)


@routes.post("/v1/webhook-subscriptions/{id}/rotate-secret", shown_once=["secret"])
async def rotate_secret(call: Call, id: UUID) -> SubscriptionWithSecret:
    """Replace a subscription's secret

    For 24 hours, webhooks are signed with both the old secret and the new.
    """
    async with access_for(call.backend, call.caller) as access:
        return await registry.rotate_secret(access, Cipher(call.backend.settings), id)


@routes.get("/v1/webhook-subscriptions/{id}/deliveries")
async def list_deliveries(call: Call, id: UUID, query: DeliveriesQuery) -> Page[Delivery]:
    """List a subscription's deliveries with their tries, newest first"""
    async with access_for(call.backend, call.caller) as access:
        return await deliveries.of_subscription(access, id, query)


@routes.post("/v1/webhook-subscriptions/{id}/deliveries/{delivery_id}/retry")
async def retry_delivery(call: Call, id: UUID, delivery_id: UUID) -> Delivery:
    """Send a delivery again, now

    It keeps its `webhook-id`. One that had ended gets the whole retry schedule again.
    """
    async with access_for(call.backend, call.caller) as access:
        return await deliveries.retry(access, id, delivery_id)


@routes.post("/v1/webhook-subscriptions/{id}/recover")
async def recover_deliveries(call: Call, id: UUID, body: RecoveryRequest) -> Recovery:
    """Send again all deliveries that failed since a time"""
    async with access_for(call.backend, call.caller) as access:
        return Recovery(recovered=await deliveries.recover(access, id, body.since))


async def _check_address(call: Call, url: str) -> None:
    try:
        await check_url(url, call.backend.settings.allowed_networks)
    except ForbiddenAddress as error:
        raise Problem.in_field("url", str(error), "forbidden_address") from None
