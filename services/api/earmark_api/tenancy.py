"""Connections that row-level security confines to one org, whatever a query says."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

import asyncpg

from earmark_core.database import Database, Row, Session, open_database
from earmark_core.settings import Settings

ROLE = "earmark_tenant"
_SET_ORG = "SELECT set_config('earmark.org', $1, false)"

if TYPE_CHECKING:
    _Connection = asyncpg.Connection[Row]
else:
    _Connection = asyncpg.Connection


class _TenantConnection(_Connection):
    """Remembers its org, which saves a round trip whenever the next borrower has the same."""

    org_id: str | None = None

    def remember(self, org_id: str | None) -> None:
        self.org_id = org_id


class Tenants:
    def __init__(self, database: Database) -> None:
        self._database = database

    @asynccontextmanager
    async def session(self, org_id: str) -> AsyncIterator[Session]:
        async with self._database.session() as session:
            connection: Any = session.connection
            if connection.org_id != org_id:
                # If the statement is cut off, nobody knows which org the connection has.
                connection.remember(None)
                await session.execute(_SET_ORG, org_id)
                connection.remember(org_id)
            yield session

    @asynccontextmanager
    async def transaction(self, org_id: str) -> AsyncIterator[Session]:
        # The org is set before the transaction begins, so no rollback undoes it.
        async with self.session(org_id) as session, session.transaction():
            yield session

    async def fetch(self, org_id: str, query: str, *arguments: object) -> list[Row]:
        async with self.session(org_id) as session:
            return await session.fetch(query, *arguments)


@asynccontextmanager
async def open_tenants(settings: Settings) -> AsyncIterator[Tenants]:
    async with open_database(
        settings, server_settings={"role": ROLE}, connection_class=_TenantConnection
    ) as database:
        yield Tenants(database)
