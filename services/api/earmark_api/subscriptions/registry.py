"""Making, reading, changing and deleting subscriptions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from uuid import UUID

from pydantic import SecretStr
from uuid_utils.compat import uuid7

from earmark_api.problems import Problem
from earmark_api.subscriptions.access import WHOLE_ORG, Access
from earmark_contracts.api.pages import Page, ScopedPageQuery
from earmark_contracts.api.subscriptions import (
    DisabledReason,
    Subscription,
    SubscriptionChange,
    SubscriptionRequest,
    SubscriptionWithSecret,
)
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.security.encryption import Cipher, KeyUnavailable
from earmark_core.webhooks.credentials import Credentials
from earmark_core.webhooks.disabling import disable

MOST_A_USER = 50
sql = Queries(__file__)


async def create(
    access: Access, cipher: Cipher, request: SubscriptionRequest
) -> SubscriptionWithSecret:
    user_id = access.caller.user_in(request.scope)
    if request.scope == "org" and user_id:
        raise Problem.in_field("user_id", "A subscription for the whole org is no one user's.")
    credentials = Credentials(headers=_revealed(request.headers))
    with _needing_the_key():
        sealed = credentials.seal(cipher)
    session, owner = access.session, (access.caller.org_id, user_id or WHOLE_ORG)
    await session.execute(sql.lock_owner, *owner)
    if await session.fetchval(sql.count, *owner) >= MOST_A_USER:
        who = "A user" if user_id else "An org"
        detail = f"{who} may have {MOST_A_USER} subscriptions. Delete one first."
        raise Problem(409, "too_many_subscriptions", detail)
    events, names = list(dict.fromkeys(request.events)), list(request.headers)
    (row,) = await session.fetch(sql.insert, uuid7(), *owner, request.url, events, sealed, names)
    return _with_secret(row, credentials)


async def page(access: Access, query: ScopedPageQuery) -> Page[Subscription]:
    """The caller's own, for an operator too."""
    owner = access.caller.org_id, access.own if access.caller.user_in(query.scope) else None
    rows = await access.session.fetch(sql.page, *owner, query.before, query.limit)
    return Page[Subscription].of([_subscription(row) for row in rows], query)


async def read(access: Access, id: UUID) -> Subscription:
    return _subscription(await access.find("subscription", sql.one, id))


async def lock(access: Access, id: UUID) -> Row:
    return await access.find("subscription", sql.lock, id, to_change=True)


async def change(
    access: Access, cipher: Cipher, id: UUID, wanted: SubscriptionChange
) -> Subscription:
    row = await lock(access, id)
    if wanted.headers is not None:
        with _needing_the_key():
            credentials = Credentials.unseal(row["credentials"], cipher)
        credentials.headers = _revealed(wanted.headers)
        await _store(access, cipher, id, credentials)
    if wanted.enabled is False:
        await disable(access.session, id, DisabledReason.REQUESTED)
    events = wanted.events and list(dict.fromkeys(wanted.events))
    (row,) = await access.session.fetch(sql.change, id, wanted.url, events, bool(wanted.enabled))
    return _subscription(row)


async def rotate_secret(access: Access, cipher: Cipher, id: UUID) -> SubscriptionWithSecret:
    row = await lock(access, id)
    with _needing_the_key():
        credentials = Credentials.unseal(row["credentials"], cipher)
    credentials.rotate(datetime.now(UTC))
    await _store(access, cipher, id, credentials)
    return _with_secret(row, credentials)


async def delete(access: Access, id: UUID) -> None:
    await lock(access, id)
    await access.session.execute(sql.delete, id)


async def _store(access: Access, cipher: Cipher, id: UUID, credentials: Credentials) -> None:
    await access.session.execute(sql.store, id, credentials.seal(cipher), list(credentials.headers))


@contextmanager
def _needing_the_key() -> Iterator[None]:
    try:
        yield
    except KeyUnavailable as error:
        raise Problem(503, "encryption_key_missing", str(error)) from None


def _revealed(headers: Mapping[str, SecretStr]) -> dict[str, str]:
    return {name: value.get_secret_value().strip() for name, value in headers.items()}


def _subscription(row: Row) -> Subscription:
    user_id = row["user_id"] or None
    derived = {"user_id": user_id, "scope": "user" if user_id else "org"}
    return Subscription.model_validate({**row, **derived, "enabled": not row["disabled_reason"]})


def _with_secret(row: Row, credentials: Credentials) -> SubscriptionWithSecret:
    return SubscriptionWithSecret(**dict(_subscription(row)), secret=credentials.secret)
