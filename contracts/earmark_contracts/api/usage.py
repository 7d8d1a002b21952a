"""What was sent to providers, what it cost, and an org's budget for it."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from earmark_contracts.api.base import Input, Output, Scoped

GroupBy = Literal["day", "user", "provider"]


def _as_day(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        moment = datetime.fromisoformat(value)
        return (moment.astimezone(UTC) if moment.tzinfo else moment).date()
    except (ValueError, OverflowError):
        raise ValueError("Give a day, such as 2026-01-31") from None


Day = Annotated[date, BeforeValidator(_as_day)]


class UsageQuery(Scoped):
    since: Day | None = None
    """The first day, in UTC. Left out, it is the first of the month that `until` is in."""
    until: Day | None = None
    """The last day, which is included. Left out, it is today."""
    group_by: GroupBy = "day"
    """What each item stands for."""
    cursor: Annotated[str, Field(pattern=r"^([0-9a-f]{2}){1,1024}$")] | None = None
    """The `next_cursor` of the page before."""
    limit: int = Field(default=1000, ge=1, le=1000)
    """The most items on the page."""

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last."""
        last = self.until or datetime.now(UTC).date()
        return self.since or last.replace(day=1), last

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise ValueError("since is after until")
        return self


class Usage(Output):
    """Of `day`, `user_id` and `provider`, the one that was grouped by is set."""

    day: date | None = None
    user_id: str | None = None
    provider: str | None = None
    audio_seconds: float
    """The audio that providers took, once for each attempt, and the audio that was captioned."""
    attempts: int
    """Jobs that a provider took, or may have."""
    unconfirmed_attempts: int
    """Those of them that may have been billed, and have given no result."""
    cost: float
    """In the money of `EARMARK_PRICES`. A provider with no price adds nothing."""


class BudgetRequest(Input):
    hours_per_month: float = Field(ge=0, le=1e9)
    """Hours of audio at paid providers, in each calendar month in UTC."""


class Budget(Output):
    org_id: str
    hours_per_month: float
    used_hours: float
    """At paid providers, this month."""
    reserved_hours: float
    """Set aside for work that is on its way to one."""
    remaining_hours: float
