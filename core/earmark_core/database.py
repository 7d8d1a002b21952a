"""A pool of Postgres connections, and the sessions that run queries on it."""

import json
from collections.abc import AsyncIterator, Awaitable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import asyncpg

from earmark_core.connecting import CONNECT_SECONDS, DatabaseUnavailable, connect, is_outage
from earmark_core.errors import EarmarkError
from earmark_core.migrations import APPLIED, migration_files
from earmark_core.service import Service
from earmark_core.settings import Settings, required
from earmark_core.signals import Channel, Signaller

Result = TypeVar("Result")
Row = asyncpg.Record
ACQUIRE_SECONDS = 10
COMMAND_SECONDS = 120

_JSON = json.JSONEncoder(default=str)
_SERVER_SETTINGS = {
    "jit": "off",
    # Queues go from empty to full faster than statistics follow, and a prepared statement would
    # keep the scan that suited the empty table.
    "enable_seqscan": "off",
    # A frozen process must not keep its locks for ever.
    "idle_in_transaction_session_timeout": "120s",
}


class Session:
    """One connection, lent out. An outage is raised as DatabaseUnavailable."""

    def __init__(self, connection: "asyncpg.pool.PoolConnectionProxy[Row]") -> None:
        self.connection = connection
        self.signals: list[tuple[Channel, Iterable[object]]] = []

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
    async def transaction(self) -> AsyncIterator[None]:
        await self.execute("BEGIN")
        try:
            yield
        except BaseException:
            with suppress(DatabaseUnavailable):
                await self.execute("ROLLBACK")
            raise
        await self.execute("COMMIT")

    async def _call(self, method: str, *arguments: object) -> Any:
        try:
            return await getattr(self.connection, method)(*arguments)
        except Exception as error:
            if is_outage(error):
                raise DatabaseUnavailable(error) from error
            raise


class Database:
    def __init__(self, url: str, pool: "asyncpg.Pool[Row]", signaller: Signaller) -> None:
        self.url = url
        self._pool = pool
        self._signaller = signaller

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Session]:
        """Each statement commits by itself."""
        connection = await _unless_down(self._pool.acquire(timeout=ACQUIRE_SECONDS))
        session = Session(connection)
        try:
            yield session
        finally:
            # The pool drops a connection that it cannot take back.
            with suppress(Exception):
                await self._pool.release(connection, timeout=CONNECT_SECONDS)
        for channel, items in session.signals:
            self._signaller.send(channel, items)

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Session]:
        async with self.session() as session, session.transaction():
            yield session

    async def fetch(self, query: str, *arguments: object) -> list[Row]:
        async with self.session() as session:
            return await session.fetch(query, *arguments)

    async def is_ready(self) -> bool:
        return not _missing(await self.fetch(APPLIED))


@asynccontextmanager
async def open_database(settings: Settings, **pool_options: Any) -> AsyncIterator[Database]:
    """Opens while Postgres is down too, but not on a wrong address or an old schema."""
    url = required(settings.database_url, "database_url").get_secret_value()
    with suppress(DatabaseUnavailable):
        await _require_schema(url)
    pool = await asyncpg.create_pool(
        url,
        min_size=0,
        max_size=settings.database_pool_size,
        timeout=CONNECT_SECONDS,
        command_timeout=COMMAND_SECONDS,
        init=_exchange_json_as_values,
        reset=_keep_session_state,
        server_settings=_SERVER_SETTINGS | pool_options.pop("server_settings", {}),
        **pool_options,
    )
    try:
        async with Signaller(pool).running() as signaller:
            yield Database(url, pool, signaller)
    finally:
        pool.terminate()


async def database_for(service: Service) -> Database:
    database = await service.enter(open_database(service.settings))
    service.ready_when("postgres", database.is_ready)
    return database


async def _require_schema(url: str) -> None:
    connection = await connect(url)
    try:
        applied = await _unless_down(connection.fetch(APPLIED))
    except asyncpg.UndefinedTableError:
        applied = []
    finally:
        connection.terminate()
    if _missing(applied):
        raise EarmarkError("The database's schema is out of date. Run `earmark migrate`.")


def _missing(applied: list[Row]) -> set[str]:
    return {file.stem for file in migration_files()} - {row["name"] for row in applied}


async def _unless_down(call: Awaitable[Result]) -> Result:
    try:
        return await call
    except Exception as error:
        if is_outage(error):
            raise DatabaseUnavailable(error) from error
        raise


async def _exchange_json_as_values(connection: "asyncpg.Connection[Row]") -> None:
    await connection.set_type_codec(
        "json",
        schema="pg_catalog",
        format="binary",
        encoder=lambda value: _JSON.encode(value).encode(),
        decoder=json.loads,
    )


async def _keep_session_state(_: "asyncpg.Connection[Row]") -> None:
    """Saves the round trip with which asyncpg would reset each connection after use."""
