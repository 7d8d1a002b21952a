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
        return self.position is not None and not options.why_not_at(self.name, self.features)

    def is_down(self, now: datetime) -> bool:
        return self.down_until is not None and now < self.down_until


async def registered_providers(session: Session) -> list[ProviderState]:
    return [ProviderState(**row) for row in await session.fetch(sql.registered)]


def why_unsupported(options: Options, providers: list[ProviderState]) -> str | None:
    """None where some provider can serve these options, or none has registered yet."""
    configured = [provider for provider in providers if provider.position is not None]
    if not configured:
        return None
    if options.provider and (reason := _why_unknown([options.provider], configured)):
        return reason
    if any(provider.supports(options) for provider in configured):
        return None
    candidates = (each for each in configured if options.provider in (None, each.name))
    reasons = "; ".join(str(options.why_not_at(each.name, each.features)) for each in candidates)
    remedy = "choose another provider" if options.names_providers else "set ELEVENLABS_API_KEY"
    return f"No configured provider supports these options: {reasons}. Leave them out, or {remedy}."


def why_refused(options: Options, providers: list[ProviderState]) -> str | None:
    """For a new request, which may not name a provider that is absent, even as one of several."""
    configured = [provider for provider in providers if provider.position is not None]
    unknown = _why_unknown(options.names_providers, configured) if configured else None
    return unknown or why_unsupported(options, providers)


def _why_unknown(names: list[str], configured: list[ProviderState]) -> str | None:
    known = [provider.name for provider in configured]
    if unknown := next((name for name in names if name not in known), None):
        return f"{unknown} is not configured. The providers are {', '.join(known)}."
    return None
