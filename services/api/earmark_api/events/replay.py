"""What a client missed between two sockets."""

from collections.abc import AsyncIterator
from datetime import timedelta
from functools import partial
from uuid import UUID

from earmark_api.auth.callers import Caller
from earmark_api.auth.tenancy import Tenants
from earmark_api.events.feed import BATCH, frame_of
from earmark_contracts.api.base import Scope
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.queries import Queries

WINDOW = timedelta(minutes=5)
sql = Queries(__file__)


async def resume_point(
    tenants: Tenants, caller: Caller, last_event_id: str, scope: Scope = "user"
) -> int | None:
    """The event's position. None if it is unknown, or what came after it is too old to replay.

    The event's own age does not count: a quiet user's last event is old, and they missed nothing.
    """
    try:
        id = UUID(last_event_id)
    except ValueError:
        return None
    org_id = caller.org_id
    if user_id := caller.user_in(scope):
        rows = await tenants.fetch(org_id, sql.resume_point, org_id, user_id, id, WINDOW)
    else:
        rows = await tenants.fetch(org_id, sql.org_resume_point, org_id, id, WINDOW)
    return int(rows[0]["position"]) if rows else None


async def missed(
    tenants: Tenants, caller: Caller, after: int, until: int, scope: Scope = "user"
) -> AsyncIterator[str]:
    """Their frames, a page at a time, with no connection held while the client reads."""
    org_id, user_id = caller.org_id, caller.user_in(scope)
    query = (sql.between, org_id, user_id) if user_id else (sql.org_between, org_id)
    read = partial(tenants.fetch, org_id, *query)
    while after < until:
        rows = await patiently(partial(read, after, until, BATCH))
        for row in rows:
            yield frame_of(row, with_user=user_id is None)
        after = rows[-1]["position"] if len(rows) == BATCH else until
