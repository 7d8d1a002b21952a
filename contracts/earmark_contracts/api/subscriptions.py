"""Subscribing to webhooks, and following their deliveries."""

import re
from datetime import datetime
from enum import StrEnum
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator, AwareDatetime, Field, SecretStr

from earmark_contracts.api.base import OnBehalf, Output, Scope, Scoped, Url
from earmark_contracts.api.pages import PageQuery
from earmark_contracts.notifications import WebhookEvent

_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]{1,100}", re.ASCII)
_HEADER_VALUE = re.compile(r"[ -~]{1,4096}")
_RESERVED_HEADER = re.compile(
    r"(content|proxy)-.*|webhook-(id|timestamp|signature)|trace(parent|state)"
    r"|(accept|transfer)-encoding|connection|expect|host|keep-alive|te|trailer|upgrade",
    re.IGNORECASE,
)


def _endpoint(url: str) -> str:
    if not url.isprintable():
        raise ValueError("It may not hold control characters")
    if re.match(r"[^/]*//[^/?#]*@", url):
        raise ValueError("Give credentials in `headers`, which are encrypted, and not in the URL")
    return url


def _headers(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    for name, value in headers.items():
        if not _HEADER_NAME.fullmatch(name):
            raise ValueError("A header's name has 1 to 100 letters, digits and hyphens")
        if _RESERVED_HEADER.fullmatch(name):
            raise ValueError(f"{name} is for Earmark to set")
        if not _HEADER_VALUE.fullmatch(value.get_secret_value().strip(" ")):
            raise ValueError(f"The value of {name} must be 1 to 4096 printable ASCII characters")
    if len({name.lower() for name in headers}) < len(headers):
        raise ValueError("A header is given twice, in different cases")
    return headers


Endpoint = Annotated[Url, AfterValidator(_endpoint)]
Events = Annotated[list[WebhookEvent], Field(min_length=1)]
Headers = Annotated[dict[str, SecretStr], Field(max_length=20), AfterValidator(_headers)]


class SubscriptionRequest(Scoped, OnBehalf):
    url: Endpoint
    """Where webhooks are posted."""
    events: Events = Field(
        default=[WebhookEvent.COMPLETED, WebhookEvent.FAILED, WebhookEvent.CANCELLED]
    )
    """What to be told of. A test is sent whether or not it is listed."""
    headers: Headers = Field(default_factory=dict)
    """Sent with each webhook, such as a bearer token. Their values are never shown again."""


class SubscriptionChange(OnBehalf):
    """What is left out stays as it is."""

    url: Endpoint | None = None
    events: Events | None = None
    headers: Headers | None = None
    """Replaces all of them."""
    enabled: bool | None = None


class DisabledReason(StrEnum):
    REQUESTED = "requested"
    GONE = "gone"
    FAILING = "failing"


class Subscription(Output):
    id: UUID
    scope: Scope = "user"
    user_id: str | None = None
    """Whose it is. Null for one that is the whole org's."""
    url: str
    events: list[str]
    header_names: list[str]
    enabled: bool
    disabled_reason: DisabledReason | None
    """`requested` by its owner, `gone` after a 410, or `failing` for five days."""
    failing_since: datetime | None
    """The first failed try since one succeeded."""
    created_at: datetime


class SubscriptionWithSecret(Subscription):
    secret: str | None
    """Verifies its webhooks. It is shown once, so a repeat under an Idempotency-Key has null."""


class DeliveryStatus(StrEnum):
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


class DeliveryTry(Output):
    started_at: datetime
    duration_ms: int
    response_status: int | None
    """Null where no answer came."""
    response_body: str | None
    """The start of the answer."""
    error: str | None
    """Why it failed."""


class Delivery(Output):
    id: UUID
    """The `webhook-id` of each of its tries."""
    subscription_id: UUID
    url: str
    """The subscription's present address."""
    event_type: str
    entity_type: str
    entity_id: UUID
    status: DeliveryStatus
    next_try_at: datetime | None
    tries: list[DeliveryTry]
    """The last 20, oldest first. None are made while the subscription is disabled."""
    created_at: datetime


class DeliveriesQuery(PageQuery):
    status: DeliveryStatus | None = None
    """Only those with this status."""
    entity_id: UUID | None = None
    """Only those about this transcription."""


class RecoveryRequest(OnBehalf):
    since: AwareDatetime | None = None
    """Only those whose event, or one of whose tries, came at or after this time."""


class Recovery(Output):
    recovered: int
    """How many deliveries are pending again."""
