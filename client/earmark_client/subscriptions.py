"""Subscribing to webhooks."""

from collections.abc import Mapping, Sequence
from typing import Literal
from uuid import UUID

from earmark_client.transport import Transport
from earmark_contracts.api.pages import Page
from earmark_contracts.api.subscriptions import Delivery, Subscription, SubscriptionWithSecret

_PATH = "/v1/webhook-subscriptions"


class Subscriptions(Transport):
    async def subscribe(
        self,
        url: str,
        *,
        events: Sequence[str] | None = None,
        headers: Mapping[str, str] | None = None,
        scope: Literal["org"] | None = None,
    ) -> SubscriptionWithSecret:
        """Its `secret` is for `verify_webhook`, and is shown only now."""
        fields = {"url": url, "events": events, "headers": headers, "scope": scope}
        made = await self.post(SubscriptionWithSecret, _PATH, **fields)
        # The answer to a repeat has no secret, so the one in the lost answer is replaced.
        return made if made.secret else await self.rotate_secret(made.id)

    async def subscriptions(
        self, *, cursor: str | None = None, limit: int | None = None
    ) -> Page[Subscription]:
        return await self.get(Page[Subscription], _PATH, cursor=cursor, limit=limit)

    async def unsubscribe(self, id: UUID) -> None:
        await self.request("DELETE", f"{_PATH}/{id}")

    async def rotate_secret(self, id: UUID) -> SubscriptionWithSecret:
        return await self.post(SubscriptionWithSecret, f"{_PATH}/{id}/rotate-secret")

    async def send_test_webhook(self, id: UUID) -> Delivery:
        return await self.post(Delivery, f"{_PATH}/{id}/test")

    async def deliveries(
        self, id: UUID, *, cursor: str | None = None, limit: int | None = None
    ) -> Page[Delivery]:
        path = f"{_PATH}/{id}/deliveries"
        return await self.get(Page[Delivery], path, cursor=cursor, limit=limit)
