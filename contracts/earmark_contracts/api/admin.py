"""What the operators' requests have in common: narrowing a list, and choosing what to act on."""

from datetime import UTC, datetime
from typing import Annotated, Self
from uuid import UUID

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from earmark_contracts.api.base import Input

MOST_ITEMS = 1000
"""Of the ids in a request, and of the items that an action's answer lists."""


def _in_utc(moment: datetime) -> datetime:
    try:
        return moment.astimezone(UTC)
    except OverflowError:
        raise ValueError("The time is out of range") from None


Moment = Annotated[AwareDatetime, AfterValidator(_in_utc)]


class Filter(Input):
    transcription_id: UUID | None = None
    """Only those of this transcription."""
    since: Moment | None = None
    """Only those from this time on."""
    until: Moment | None = None
    """Only those before this time."""

    @model_validator(mode="after")
    def _spans_some_time(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise ValueError("since is later than until")
        return self


class Selection(Input):
    """Goes with a filter. What is given must all hold, and giving nothing is refused."""

    ids: list[UUID] = Field(default_factory=list, max_length=MOST_ITEMS)
    """Only these."""
    all: bool = False
    """Confirms that no ids and no filter are meant."""

    def require_a_choice(self, filter: type[Filter]) -> Self:
        if self.all or self.ids or any(getattr(self, name) for name in filter.model_fields):
            return self
        raise ValueError("Nothing is chosen. Give ids, a filter, or all")
