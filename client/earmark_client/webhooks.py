"""Checking that a request is one of Earmark's webhooks."""

from collections.abc import Iterable
from typing import Protocol

import standardwebhooks

from earmark_client.errors import InvalidWebhook
from earmark_contracts.errors import EarmarkError
from earmark_contracts.notifications import WebhookBody


class Headers(Protocol):
    """A dict, or any web framework's headers."""

    def items(self) -> Iterable[tuple[str, str]]: ...


class Webhook(WebhookBody):
    id: str
    """The same on each try, so that a receiver can pass over a repeat."""


def verify_webhook(body: bytes | str, headers: Headers, secret: str) -> Webhook:
    """Takes the body as it arrived, unparsed. Raises `InvalidWebhook`."""
    try:
        verifier = standardwebhooks.Webhook(secret.strip())
    except (ValueError, standardwebhooks.webhooks.EmptyWebhookSecretError):
        raise EarmarkError("The secret is not a subscription's, which starts whsec_.") from None
    named = {name.lower(): value for name, value in headers.items()}
    try:
        fields = verifier.verify(body, named)
    except (standardwebhooks.WebhookVerificationError, ValueError) as error:
        raise InvalidWebhook(f"The webhook is refused: {error}.") from None
    try:
        return Webhook(**fields | {"id": named["webhook-id"]})
    except (TypeError, ValueError):
        raise InvalidWebhook("The webhook is signed, but its body is not Earmark's.") from None
