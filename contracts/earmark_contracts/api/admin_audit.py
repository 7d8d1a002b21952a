"""The audit log: who did what, and when."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from earmark_contracts.api.base import Output

Via = Literal["console", "api", "command"]


class AuditEntry(Output):
    id: UUID
    created_at: datetime
    org_id: str | None
    """The org of whoever acted. Null for a command that worked on the database directly."""
    user_id: str
    """Who acted: the token's user, or such a command's login and host."""
    role: str
    api_key_id: UUID | None
    """Set where the token was an API key."""
    via: Via
    action: str
    """Such as `set_budget`. It is the route's `operationId`, where there is a route."""
    details: dict[str, Any]
    """The ids and the settings that the action was given."""
    outcome: str | None
    """`ok`, or the code of the error. Null while it runs, or if it was cut off."""
