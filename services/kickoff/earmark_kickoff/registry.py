"""Telling the other services which providers there are, and backing off from one as a whole."""

from collections.abc import Mapping
from datetime import timedelta

from prometheus_client import Counter

from earmark_core.bus.retries import Retries
from earmark_core.postgres.database import Database, Session
from earmark_core.postgres.queries import Queries
from earmark_kickoff.providers.interface import (
    BadAccount,
    Limited,
    Provider,
    ProviderError,
    Unavailable,
    UnknownOutcome,
)

FAILURES_WHEN_DOWN = 3
DOWN_FOR = timedelta(minutes=1)
_LONGEST_WHEN_LIMITED = timedelta(seconds=30)

sql = Queries(__file__)
ERRORS = Counter("earmark_provider_errors", "Failed calls to providers.", ["provider", "kind"])


def provider_named(providers: Mapping[str, Provider], name: str) -> Provider:
    if name not in providers:
        raise BadAccount("provider_not_configured", f"{name} is no longer in EARMARK_PROVIDERS.")
    return providers[name]


async def register(database: Database, providers: Mapping[str, Provider]) -> None:
    async with database.transaction() as session:
        await session.execute(sql.take_turn)
        await session.execute(sql.retire_others, list(providers))
        for position, (name, provider) in enumerate(providers.items()):
            it = provider.profile
            await session.execute(
                sql.register,
                *(
                    name,
                    position,
                    it.concurrency,
                    it.features,
                    it.formats,
                    it.wants_mono,
                    it.polled,
                ),
            )


async def back_off(session: Session, name: str, error: ProviderError, retries: Retries) -> None:
    """Calls that fail together count once, so the pause doubles with each wave and not each job."""
    if not isinstance(error, Limited | Unavailable | UnknownOutcome | BadAccount):
        return
    if not (state := await session.fetchrow(sql.lock, name)):
        return
    failures = state["failures"] + (not state["paused"])
    pause = retries.wait_after(max(failures, 1))
    down = failures >= FAILURES_WHEN_DOWN
    if isinstance(error, BadAccount):
        # No pause: once the account is mended, a replay should go through at once.
        failures, pause, down = state["failures"], timedelta(), True
    elif isinstance(error, Limited):
        pause, down = min(pause, _LONGEST_WHEN_LIMITED), False
    if error.retry_after:
        pause = timedelta(seconds=error.retry_after)
    elif state["paused"]:
        pause = timedelta()
    down_for = max(pause, DOWN_FOR) if down else None
    cause = error.cause
    await session.execute(sql.back_off, name, failures, pause, down_for, cause.code, cause.message)
