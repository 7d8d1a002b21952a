"""Whose subscriptions and deliveries a caller reaches: their own, or as an operator, anyone's."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from uuid import UUID

from earmark_api.auth.callers import Caller
from earmark_api.http.backend import Backend
from earmark_api.problems import Problem
from earmark_core.postgres.database import Row, Session


@dataclass(frozen=True, slots=True)
class Access:
    """A transaction on a caller's behalf."""

    session: Session
    caller: Caller

    @property
    def owner(self) -> tuple[str | None, str | None]:
        """The `org_id` and `user_id` to filter by, which are null for an operator."""
        caller = self.caller
        return (None, None) if caller.is_operator else (caller.org_id, caller.user_id)

    async def find(self, noun: str, query: str, id: UUID, *, to_change: bool = False) -> Row:
        """The row, or the 404 or 403 that is due. The query is as for `Call.find`."""
        org_id, user_id = self.owner
        row = await self.session.fetchrow(query, id, org_id)
        if row and user_id in (None, row["user_id"]):
            return row
        raise Problem.not_yours(noun) if row and to_change else Problem.not_found(noun)


@asynccontextmanager
async def access_for(backend: Backend, caller: Caller) -> AsyncIterator[Access]:
    async with (
        backend.system.transaction()
        if caller.is_operator
        else backend.tenants.transaction(caller.org_id)
    ) as session:
        yield Access(session, caller)
