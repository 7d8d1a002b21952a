"""API keys, which service and operator tokens manage."""

from datetime import UTC, datetime
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_api.auth.api_keys import hash_of, new_key
from earmark_api.auth.callers import Caller, Role
from earmark_api.auth.verifier import unauthorized
from earmark_api.http.call import Call
from earmark_api.http.routing import Created, Routes
from earmark_api.problems import Problem
from earmark_contracts.api.api_keys import ApiKey, ApiKeyRequest, ApiKeysQuery
from earmark_contracts.api.pages import Page
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
routes = Routes("API keys")
MOST_KEYS_A_USER = 1000


@routes.post("/v1/api-keys", shown_once=["key"], is_audited=True)
async def create_api_key(call: Call, body: ApiKeyRequest) -> Created[ApiKey]:
    """Make an API key

    For service and operator tokens. The key is shown once, and works wherever a JWT does. It is
    in its maker's org, and has the role `user` or its maker's. Only a service may make one for
    another user. A key that another key made ends when that one does.
    """
    maker = manager(call)
    if body.role not in (Role.USER, maker.role):
        detail = f"A token with the role {maker.role} cannot make a key with the role {body.role}."
        raise Problem(403, "forbidden", detail)
    expires_at, key = _expiry(maker, body.expires_at), new_key()
    async with call.transaction() as session:
        if maker.key_id and not await session.fetch(sql.hold_maker, maker.key_id):
            raise unauthorized("The API key has been revoked.")
        if await session.fetchval(sql.count, *call.owner) >= MOST_KEYS_A_USER:
            detail = f"A user may have {MOST_KEYS_A_USER:,} keys. Revoke one first."
            raise Problem(409, "too_many_keys", detail)
        (row,) = await session.fetch(
            sql.insert,
            *(uuid7(), *call.owner, body.role, body.name),
            *(hash_of(key), key[-4:], maker.key_id, expires_at),
        )
    return Created(ApiKey(**row, key=key), f"/v1/api-keys/{row['id']}")


@routes.get("/v1/api-keys")
async def list_api_keys(call: Call, query: ApiKeysQuery) -> Page[ApiKey]:
    """List API keys, newest first

    An operator sees every key. A service sees those of its org, except operators' keys.
    """
    page = (query.before, query.limit, query.user_id)
    caller = manager(call)
    caller.user_in(query.scope)
    if caller.is_operator:
        rows = await call.backend.system.fetch(sql.page_of_all, *page)
    else:
        rows = await call.fetch(
            sql.page_of_user if query.user_id else sql.page, *page, caller.org_id
        )
    return Page[ApiKey].of([ApiKey(**row) for row in rows], query)


@routes.get("/v1/api-keys/{id}")
async def get_api_key(call: Call, id: UUID) -> ApiKey:
    """Read an API key, without the key itself"""
    return ApiKey(**await _one(call, sql.one, id))


@routes.delete("/v1/api-keys/{id}", is_audited=True)
async def revoke_api_key(call: Call, id: UUID) -> None:
    """Revoke an API key

    Within five seconds it stops working on every replica, and its open sockets are closed. The
    keys that it made are revoked with it.
    """
    await _one(call, sql.revoke, id)
    call.backend.tokens.forget_api_keys()


def manager(call: Call) -> Caller:
    if call.caller.role is Role.USER:
        raise Problem(403, "forbidden", "API keys are managed with a service or operator token.")
    return call.caller


def _expiry(maker: Caller, wanted: datetime | None) -> datetime | None:
    """A JWT's `exp` ends a sign-in and not its holder's rights, so only a key passes its end on."""
    if maker.key_id is None or maker.expires_at is None:
        return wanted
    latest = datetime.fromtimestamp(maker.expires_at, UTC)
    if wanted and wanted > latest:
        detail = f"A key cannot outlast the key that makes it, which ends at {latest.isoformat()}."
        raise Problem(403, "forbidden", detail)
    return wanted or latest


async def _one(call: Call, query: str, id: UUID) -> Row:
    caller = manager(call)
    if caller.is_operator:
        rows = await call.backend.system.fetch(query, id, None)
    else:
        rows = await call.fetch(query, id, caller.org_id)
    if not rows:
        raise Problem.not_found("API key")
    return rows[0]
