"""API keys and usage."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from earmark_client.transport import Transport
from earmark_contracts.api.api_keys import ApiKey, KeyRole
from earmark_contracts.api.pages import Page
from earmark_contracts.api.usage import GroupBy, Usage

_KEYS = "/v1/api-keys"


class Accounts(Transport):
    async def create_api_key(
        self,
        name: str,
        *,
        user_id: str | None = None,
        role: KeyRole = "user",
        expires_at: datetime | None = None,
    ) -> ApiKey:
        """Its `key` is shown only now."""
        fields = {"name": name, "user_id": user_id, "role": role, "expires_at": expires_at}
        return await self.post(ApiKey, _KEYS, **fields)

    async def api_keys(
        self, *, user_id: str | None = None, cursor: str | None = None, limit: int | None = None
    ) -> Page[ApiKey]:
        return await self.get(Page[ApiKey], _KEYS, user_id=user_id, cursor=cursor, limit=limit)

    async def revoke_api_key(self, id: UUID) -> None:
        await self.request("DELETE", f"{_KEYS}/{id}")

    async def usage(
        self,
        *,
        since: date | None = None,
        until: date | None = None,
        group_by: GroupBy = "day",
        scope: Literal["org"] | None = None,
        cursor: str | None = None,
        limit: int | None = None,
    ) -> Page[Usage]:
        """This month's, unless days are given. They are in UTC, and both are included."""
        query = {"since": since, "until": until, "group_by": group_by, "scope": scope}
        return await self.get(Page[Usage], "/v1/usage", **query, cursor=cursor, limit=limit)
