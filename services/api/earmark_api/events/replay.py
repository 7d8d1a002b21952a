"""What a client missed between two sockets."""

from collections.abc import AsyncIterator
from datetime import timedelta
from functools import partial
from uuid import UUID

from earmark_api.auth.callers import Caller
from earmark_api.auth.tenancy import Tenants
from earmark_api.events.feed import BATCH, frame_of
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.queries import Queries

WINDOW = timedelta(minutes=5)
sql = Queries(__file__)


async def resume_point(tenants: Tenants, caller: Caller, last_event_id: str) -> int | None:
    """The event's position. None if it is unknown, or what came after it is too old to replay.

    The event's own age does not count: a quiet user's last event is old, and they missed nothing.
    """
    try:
        id = UUID(last_event_id)
    except ValueError:
        return None
    org_id = caller.org_id
    rows = await tenants.fetch(org_id, sql.resume_point, org_id, caller.user_id, id, WINDOW)
    return int(rows[0]["position"]) if rows else None


async def missed(tenants: Tenants, caller: Caller, after: int, until: int) -> AsyncIterator[str]:
    """Their frames, a page at a time, with no connection held while the client reads."""
    read = partial(tenants.fetch, caller.org_id, sql.between, caller.org_id, caller.user_id)
    while after < until:
        rows = await patiently(partial(read, after, until, BATCH))
        for row in rows:
            yield frame_of(row)
        after = rows[-1]["position"] if len(rows) == BATCH else until
