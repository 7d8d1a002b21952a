"""Taking locks away from a frozen process, by ending its session.

Postgres' own `idle_in_transaction_session_timeout` misses a client that stopped in the middle of a
statement, or while it was being sent rows. So each service watches the others. The session's
transaction is rolled back, and its process sees an outage when it thaws and does the work again.
"""

import asyncio
from collections.abc import Awaitable, Callable

import asyncpg
import structlog

from earmark_core.postgres.outages import DatabaseUnavailable
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.sessions import Row

FROZEN_SECONDS = 10.0
LOOK_SECONDS = 2.0
LEASE_SECONDS = 15.0
"""For work that outlasts a transaction. Its holder renews the lease, so a frozen one loses it."""

sql = Queries(__file__)
log = structlog.get_logger()


async def end_frozen_sessions(fetch: Callable[..., Awaitable[list[Row]]]) -> None:
    """It takes two sightings, since a healthy session is briefly idle after a long statement."""
    suspects: list[Row] = []
    while True:
        await asyncio.sleep(LOOK_SECONDS)
        seen, suspects = suspects, []
        try:
            suspects = await fetch(sql.stalled, FROZEN_SECONDS)
            for pid, since in filter(seen.__contains__, suspects):
                if await fetch(sql.end, pid, since):
                    log.warning("ended the session of a frozen process", backend_pid=pid)
        except DatabaseUnavailable:
            continue
        except asyncpg.InsufficientPrivilegeError as error:
            log.warning("a frozen process would keep its locks", error=error)
            await asyncio.sleep(3600)
