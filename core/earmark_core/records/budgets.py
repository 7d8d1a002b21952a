"""An org's monthly budget of hours at paid providers, and how much of it is left."""

from dataclasses import dataclass

from earmark_contracts.options import Options
from earmark_contracts.status import Cause
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.providers import ProviderState

sql = Queries(__file__)
BUDGET_EXCEEDED = Cause(
    code="budget_exceeded",
    message="The org's budget for this month has no room for this, and no free provider can take "
    "it. An operator can raise the budget.",
)
SENT_TO_FREE_PROVIDER = TranscriptionWarning(
    code="budget_exceeded",
    message="The org's budget for this month had no room for this, so only a free provider may "
    "serve it.",
)


@dataclass(frozen=True, slots=True)
class Standing:
    hours_per_month: float
    used_seconds: float
    reserved_seconds: float
    """Of work that is admitted, and that no paid provider has yet."""

    @property
    def seconds_left(self) -> float:
        return round(self.hours_per_month * 3600 - self.used_seconds - self.reserved_seconds, 3)


async def read_standing(session: Session, org_id: str) -> Standing | None:
    """None where the org has no budget."""
    row = await session.fetchrow(sql.standing, org_id)
    return Standing(**row) if row else None


async def lock_seconds_left(session: Session, org_id: str) -> float:
    """Nobody else admits work for the org until this transaction ends."""
    await session.execute(sql.take_turn, org_id)
    standing = await read_standing(session, org_id)
    return standing.seconds_left if standing else float("inf")


def can_be_free(options: Options, providers: list[ProviderState]) -> bool:
    return any(each.free and each.supports(options) for each in providers)


def is_always_free(options: Options, providers: list[ProviderState]) -> bool:
    able = [each for each in providers if each.supports(options)]
    return bool(able) and all(each.free for each in able)
