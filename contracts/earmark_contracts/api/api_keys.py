"""Long-lived keys, for apps that cannot refresh a JWT."""

from datetime import UTC, datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, AwareDatetime

from earmark_contracts.api.base import Name, OnBehalf, Output
from earmark_contracts.api.pages import ScopedPageQuery

KeyRole = Literal["user", "service", "operator"]
_LATEST = datetime(9000, 1, 1, tzinfo=UTC)


def _in_the_future(moment: datetime) -> datetime:
    if not datetime.now(UTC) < moment < _LATEST:
        raise ValueError("Give a time in the future, before the year 9000")
    return moment.astimezone(UTC)


class ApiKeyRequest(OnBehalf):
    name: Name
    """What it is for, such as the app that gets it."""
    role: KeyRole = "user"
    """`user`, or your own role."""
    expires_at: Annotated[AwareDatetime, AfterValidator(_in_the_future)] | None = None
    """Left out, it lasts until it is revoked, or as long as the key that makes it."""


class ApiKeysQuery(ScopedPageQuery):
    user_id: Name | None = None
    """Only this user's keys."""


class ApiKey(Output):
    id: UUID
    name: str
    org_id: str
    user_id: str
    role: KeyRole
    key: str | None = None
    """Shown once, when it is made. Earmark keeps only a hash."""
    hint: str
    """The key's last four characters."""
    created_at: datetime
    expires_at: datetime | None
    last_used_at: datetime | None
    """To within a minute."""
