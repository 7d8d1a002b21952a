"""Connections that row-level security confines to one org, whatever a query says."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from earmark_core.postgres.connections import Connection, DatabaseUnavailable
from earmark_core.postgres.database import Database, Row, Session, open_database
from earmark_core.postgres.privileges import TENANT_ROLE, require_row_security, require_tenancy
from earmark_core.settings import Settings, required

ROLE = TENANT_ROLE
_SET_ORG = "SELECT set_config('earmark.org', $1, false)"


class _TenantConnection(Connection):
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
            connection = session.connection
            if session.is_pooled:
                session.set_in_each_transaction("earmark.org", org_id)
            elif connection.org_id != org_id:
                # If the statement is cut off, nobody knows which org the connection has.
                connection.remember(None)
                await session.execute(_SET_ORG, org_id)
                connection.remember(org_id)
            yield session

    @asynccontextmanager
    async def transaction(self, org_id: str) -> AsyncIterator[Session]:
        # A remembered org is set before the transaction begins, so no rollback undoes it.
        async with self.session(org_id) as session, session.transaction():
            yield session

    async def fetch(self, org_id: str, query: str, *arguments: object) -> list[Row]:
        async with self.session(org_id) as session:
            return await session.fetch(query, *arguments)


@asynccontextmanager
async def open_tenants(settings: Settings) -> AsyncIterator[Tenants]:
    """Refuses to open, and later to lend a connection, unless row-level security is in force."""
    async with open_database(
        settings,
        check=require_row_security,
        server_settings={"role": ROLE},
        connection_class=_TenantConnection,
    ) as database:
        with suppress(DatabaseUnavailable):
            await require_tenancy(
                required(settings.database_url, "database_url").get_secret_value()
            )
        yield Tenants(database)
