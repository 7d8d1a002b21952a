"""Telling an outage of Postgres from a mistake, and waiting one out."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from typing import TypeVar

import asyncpg
import structlog

from earmark_core.errors import EarmarkError

Result = TypeVar("Result")

# Each of these passes by itself, so the work is worth doing again as it is.
_PASSING = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.TransactionRollbackError,
    asyncpg.IdleInTransactionSessionTimeoutError,
    asyncpg.ReadOnlySQLTransactionError,
    # A database that accepts no connections for now.
    asyncpg.ObjectNotInPrerequisiteStateError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)
# PgBouncer gives these mistakes the error code of a broken connection.
_POOLER_REFUSALS = re.compile(
    "authentication failed|no such (database|user)|unsupported startup parameter|statement pooling"
)

log = structlog.get_logger()


class DatabaseUnavailable(EarmarkError):
    """Postgres cannot do the work just now. This is back-pressure, and nobody's fault."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(f"Postgres is unavailable: {str(error) or type(error).__name__}.")


def is_outage(error: BaseException) -> bool:
    if isinstance(error, asyncpg.PostgresConnectionError) and _POOLER_REFUSALS.search(str(error)):
        return False
    # asyncpg reports a bad argument as an InterfaceError that is a ValueError too.
    return isinstance(error, _PASSING) and not isinstance(error, ValueError)


async def patiently(work: Callable[[], Awaitable[Result]]) -> Result:
    """Does the work, again and again for as long as Postgres is unavailable."""
    pause = 0.05
    while True:
        try:
            return await work()
        except DatabaseUnavailable as outage:
            if pause == 0.05:
                log.warning("waiting for Postgres", error=outage)
            await asyncio.sleep(pause)
            pause = min(pause * 2, 1)
