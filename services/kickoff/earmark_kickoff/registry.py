"""Telling the other services which providers there are, and how each fares."""

from collections.abc import Mapping
from dataclasses import astuple, replace
from datetime import UTC, datetime
from uuid import UUID

from prometheus_client import Counter

from earmark_core.bus.retries import Retries
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_kickoff.breaker import DOWN_FOR as DOWN_FOR
from earmark_kickoff.breaker import FAILURES_WHEN_DOWN as FAILURES_WHEN_DOWN
from earmark_kickoff.breaker import Health, after_error, concerns_provider
from earmark_kickoff.providers.interface import BadAccount, Provider, ProviderError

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
                *(name, position, it.concurrency, it.features, it.formats, it.wants_mono),
                *(it.polled, it.webhooks and not it.polled, it.patience, it.free),
            )


def health_from_row(row: Row) -> Health:
    times = row["paused_until"], row["down_until"], row["probe_until"]
    return Health(row["failures"], tuple(row["failing"]), *times)


async def back_off(
    session: Session,
    name: str,
    error: ProviderError,
    retries: Retries,
    recording_id: UUID = UUID(int=0),  # noqa: B008
    *,
    was_probe: bool = False,
) -> Health:
    """Counts a failed call against its provider. Needs a transaction."""
    is_concerned = concerns_provider(error)
    if not (is_concerned or was_probe) or not (row := await session.fetchrow(sql.lock, name)):
        return Health()
    before = health = health_from_row(row)
    if was_probe:
        health = replace(health, probe_until=None)
    if is_concerned:
        health = after_error(health, recording_id, error, retries.wait_after, datetime.now(UTC))
        await session.execute(sql.blame, name, error.cause.code, error.cause.message, recording_id)
    await session.execute(sql.store_health, name, *astuple(health))
    if health.is_unwell and not before.is_unwell:
        await session.execute(sql.reroute, name)
    return health
