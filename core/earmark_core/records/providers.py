"""The providers that kickoff has registered: what each can do, and how it fares."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from earmark_contracts.options import Options
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


@dataclass(frozen=True, slots=True)
class ProviderState:
    name: str
    position: int | None
    """Its place in the order of failover; None once it is no longer configured."""
    concurrency: int
    features: list[str]
    formats: list[str] | None = None
    wants_mono: bool = False
    polled: bool = False
    down_until: datetime | None = None
    """Set while it is unwell. After that time, a job that could go elsewhere may try it again."""
    webhooks: bool = True
    patience: timedelta = timedelta()
    free: bool = False

    @property
    def is_unwell(self) -> bool:
        return self.down_until is not None

    def supports(self, options: Options) -> bool:
        return self.position is not None and options.needs.issubset(self.features)

    def is_down(self, now: datetime) -> bool:
        return self.down_until is not None and now < self.down_until


async def registered_providers(session: Session) -> list[ProviderState]:
    return [ProviderState(**row) for row in await session.fetch(sql.registered)]


def why_unsupported(options: Options, providers: list[ProviderState]) -> str | None:
    """None where some provider can serve these options, or none has registered yet."""
    configured = [provider for provider in providers if provider.position is not None]
    if not configured or any(provider.supports(options) for provider in configured):
        return None
    lacks = (
        f"{provider.name} lacks {' and '.join(sorted(options.needs.difference(provider.features)))}"
        for provider in configured
    )
    return (
        f"No configured provider supports these options: {'; '.join(lacks)}. "
        "Leave them out, or set ELEVENLABS_API_KEY."
    )
