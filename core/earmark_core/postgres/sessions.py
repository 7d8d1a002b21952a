"""Running queries on one connection."""

from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from typing import Any

import asyncpg

from earmark_core.postgres.connections import URL, Connector, set_config, unusable
from earmark_core.postgres.outages import DatabaseUnavailable, is_outage
from earmark_core.postgres.signals import Channel, notifying

Row = asyncpg.Record


class Session:
    """One connection, lent out. An outage is raised as DatabaseUnavailable."""

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self.signals: list[tuple[Channel, Iterable[object]]] = []
        self._local_settings: str | None = connection.local_settings
        self._in_transaction = False

    @property
    def is_pooled(self) -> bool:
        """Whether a pooler lies in between, so that no setting may outlast a transaction."""
        return self._local_settings is not None

    def set_in_each_transaction(self, name: str, value: str) -> None:
        """For a pooled session, in which every statement runs in a transaction."""
        assert self._local_settings is not None
        self._local_settings += f"; SELECT {set_config(name, value, local=True)}"

    async def fetch(self, query: str, *arguments: object) -> list[Row]:
        return await self._call("fetch", query, *arguments)  # type: ignore[no-any-return]

    async def fetchrow(self, query: str, *arguments: object) -> Row | None:
        return await self._call("fetchrow", query, *arguments)  # type: ignore[no-any-return]

    async def fetchval(self, query: str, *arguments: object) -> Any:
        return await self._call("fetchval", query, *arguments)

    async def fetch_each(self, query: str, arguments: Iterable[Sequence[object]]) -> list[Row]:
        """Runs a query once for each set of arguments, all in one round trip."""
        return await self._call("fetchmany", query, arguments)  # type: ignore[no-any-return]

    async def execute(self, query: str, *arguments: object) -> None:
        await self._call("execute", query, *arguments)

    async def for_rows(
        self, query: str, rows: Iterable[Sequence[object]], *arguments: object
    ) -> list[Row]:
        """Runs a query once for all rows, passing a column as an array, for `unnest`."""
        columns = list(zip(*rows, strict=True))
        return await self.fetch(query, *columns, *arguments) if columns else []

    def signal(self, channel: Channel, items: Iterable[object] = ()) -> None:
        """Wakes a channel's listeners once this session's work is committed."""
        self.signals.append((channel, items))

    @asynccontextmanager
    async def transaction(self, opening: str | None = None) -> AsyncIterator[None]:
        """`opening` is a statement with no arguments, such as a lock. It travels with the BEGIN."""
        begin = "; ".join(filter(None, ["BEGIN", self._local_settings, opening]))
        self._in_transaction = True
        try:
            await self._send("execute", begin)
            yield
        except BaseException:
            await self._roll_back()
            raise
        finally:
            self._in_transaction = False
        await self._commit()

    async def _commit(self) -> None:
        """The signals follow the COMMIT, as a NOTIFY before it would serialise all commits."""
        signals, self.signals = self.signals, []
        # If Postgres' queue of signals is full, the work is still committed, and listeners poll.
        with suppress(asyncpg.ProgramLimitExceededError) if signals else nullcontext():
            await self._send("execute", f"COMMIT; {notifying(signals)}")

    async def _roll_back(self) -> None:
        with suppress(DatabaseUnavailable):
            await self._send("execute", "ROLLBACK")

    async def _call(self, method: str, *arguments: object) -> Any:
        if self._local_settings is None or self._in_transaction:
            return await self._send(method, *arguments)
        async with self.transaction():
            return await self._send(method, *arguments)

    async def _send(self, method: str, *arguments: object) -> Any:
        try:
            return await getattr(self.connection, method)(*arguments)
        except Exception as error:
            if is_outage(error):
                raise DatabaseUnavailable(error) from error
            raise


@asynccontextmanager
async def lone_session(
    url: str, settings: Mapping[str, str] | None = None
) -> AsyncIterator[Session]:
    """A session on a connection of its own, outside any pool."""
    connection = await Connector(url, settings)(statement_cache_size=0)
    try:
        session = Session(connection)
        if session.is_pooled:
            # A setting that the server refuses shows only in a transaction.
            try:
                await session.execute("SELECT")
            except asyncpg.PostgresError as error:
                raise unusable(URL, error) from error
        yield session
    finally:
        connection.terminate()
