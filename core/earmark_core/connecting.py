"""Reaching Postgres, and telling an outage from a mistake."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import asyncpg
import structlog

from earmark_core.errors import EarmarkError

Result = TypeVar("Result")
CONNECT_SECONDS = 5

# Each of these passes by itself, so the work is worth doing again as it is.
_PASSING = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.TransactionRollbackError,
    asyncpg.ReadOnlySQLTransactionError,
    # A database that accepts no connections for now.
    asyncpg.ObjectNotInPrerequisiteStateError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)

log = structlog.get_logger()


class DatabaseUnavailable(EarmarkError):
    """Postgres cannot do the work just now. This is back-pressure, and nobody's fault."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(f"Postgres is unavailable: {str(error) or type(error).__name__}.")


def is_outage(error: BaseException) -> bool:
    # asyncpg reports a bad argument as an InterfaceError that is a ValueError too.
    return isinstance(error, _PASSING) and not isinstance(error, ValueError)


async def connect(url: str) -> "asyncpg.Connection[asyncpg.Record]":
    try:
        return await asyncpg.connect(url, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
        if is_outage(error):
            raise DatabaseUnavailable(error) from error
        # A parsing error may quote the address, and with it the password.
        cause = error if isinstance(error, asyncpg.PostgresError) else "it is no postgresql:// URL"
        raise EarmarkError(f"EARMARK_DATABASE_URL does not work: {cause}.") from None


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
