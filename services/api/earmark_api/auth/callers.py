"""The user behind a request."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self
from uuid import UUID

from earmark_api.problems import Problem


class Role(StrEnum):
    USER = "user"
    SERVICE = "service"
    OPERATOR = "operator"


@dataclass(frozen=True, slots=True)
class Caller:
    org_id: str
    user_id: str
    role: Role = Role.USER
    expires_at: float | None = None
    """When the token ends, in Unix time."""
    key_id: UUID | None = None
    """Set where the token is an API key."""

    @property
    def is_operator(self) -> bool:
        return self.role is Role.OPERATOR

    def acting_for(self, user_id: str | None) -> Self:
        if user_id is None or user_id == self.user_id:
            return self
        if self.role is not Role.SERVICE:
            raise Problem(403, "forbidden", "Only a service token may send another's user_id.")
        return replace(self, user_id=user_id)
