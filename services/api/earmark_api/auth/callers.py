"""The user behind a request."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self
from uuid import UUID

from earmark_api.problems import Problem
from earmark_contracts.api.base import Scope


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
    is_on_behalf: bool = False
    """Whether a service has named a user, and so sees only what that user would."""

    @property
    def is_operator(self) -> bool:
        return self.role is Role.OPERATOR

    @property
    def reads_org(self) -> bool:
        return self.role is Role.SERVICE and not self.is_on_behalf

    def user_in(self, scope: Scope) -> str | None:
        """The user whose rows a scope takes in. None for all of the org's."""
        if scope == "org" and self.role is not Role.SERVICE:
            raise Problem(403, "forbidden", "Only a service token may use the scope org.")
        return None if scope == "org" and self.reads_org else self.user_id

    def acting_for(self, user_id: str | None) -> Self:
        if user_id is not None and self.role is Role.SERVICE:
            return replace(self, user_id=user_id, is_on_behalf=True)
        if user_id not in (None, self.user_id):
            raise Problem(403, "forbidden", "Only a service token may send another's user_id.")
        return self
