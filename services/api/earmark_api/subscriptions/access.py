"""Whose subscriptions and deliveries a caller reaches: their own, or as an operator, anyone's.

A service also reads all of its org's, and manages those that are the whole org's.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from uuid import UUID

from earmark_api.auth.callers import Caller
from earmark_api.http.backend import Backend
from earmark_api.problems import Problem
from earmark_core.postgres.database import Row, Session

WHOLE_ORG = ""
"""The `user_id` of an org's own subscription and of its deliveries, which no user can have."""


@dataclass(frozen=True, slots=True)
class Access:
    """A transaction on a caller's behalf."""

    session: Session
    caller: Caller

    @property
    def owner(self) -> tuple[str | None, str | None]:
        """The `org_id` and `user_id` to filter by, each of which is null for any."""
        caller = self.caller
        if caller.is_operator:
            return None, None
        return caller.org_id, None if caller.reads_org else caller.user_id

    @property
    def own(self) -> list[str]:
        """The `user_id`s of the subscriptions that the caller manages."""
        return [self.caller.user_id, *([WHOLE_ORG] if self.caller.reads_org else [])]

    async def find(self, noun: str, query: str, id: UUID, *, to_change: bool = False) -> Row:
        """The row, or the 404 or 403 that is due. The query is as for `Call.find`."""
        org_id, user_id = self.owner
        row = await self.session.fetchrow(query, id, org_id)
        reaches_any = self.caller.is_operator or (user_id is None and not to_change)
        if row and (reaches_any or row["user_id"] in self.own):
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
