"""One request, as a handler sees it."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from uuid import UUID

from aiohttp import web

from earmark_api.auth.callers import Caller
from earmark_api.http.backend import BACKEND, Backend
from earmark_api.http.middleware import TRACE
from earmark_api.problems import Problem
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.text import storable
from earmark_core.runtime.tracing import Trace


@dataclass(slots=True)
class Call:
    request: web.Request
    caller: Caller
    recording_id: UUID | None = None
    """Set it where a POST's answer is about a recording, and is to be erased with it."""

    @property
    def backend(self) -> Backend:
        return self.request.app[BACKEND]

    @property
    def trace(self) -> Trace:
        return self.request[TRACE]

    @property
    def client_session_id(self) -> str | None:
        return storable(self.request.headers.get("Client-Session-Id", ""), 255) or None

    @property
    def owner(self) -> tuple[str, str]:
        """The caller's `org_id` and `user_id`, as arguments of a query."""
        return self.caller.org_id, self.caller.user_id

    def transaction(self) -> AbstractAsyncContextManager[Session]:
        """Confined to the caller's org."""
        return self.backend.tenants.transaction(self.caller.org_id)

    async def fetch(self, query: str, *arguments: object) -> list[Row]:
        """Confined to the caller's org."""
        return await self.backend.tenants.fetch(self.caller.org_id, query, *arguments)

    async def find(
        self,
        noun: str,
        query: str,
        id: UUID,
        *,
        to_change: bool = False,
        operators: bool = False,
        grouped: bool = False,
    ) -> Row:
        """The caller's own row, or the 404 or 403 that is due. With `operators`, theirs is any.

        A service that names no user reads any row of its org, but changes only its own.

        The query takes the id and an org, which is null for any, and selects `user_id`. To be
        `grouped` with other requests' it selects `id` too.
        """
        sees_all = operators and self.caller.is_operator
        if sees_all:
            rows = await self.backend.system.fetch(query, id, None)
        elif grouped:
            rows = await self.backend.lookups.fetch(self.caller.org_id, query, id)
        else:
            rows = await self.fetch(query, id, self.caller.org_id)
        sees_org = self.caller.reads_org and not to_change
        if rows and (sees_all or sees_org or rows[0]["user_id"] == self.caller.user_id):
            return rows[0]
        raise Problem.not_yours(noun) if rows and to_change else Problem.not_found(noun)

    def is_abandoned(self) -> bool:
        return self.request.transport is None
