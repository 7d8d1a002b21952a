"""A pool of Postgres connections."""

import json
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import asyncpg
import structlog

from earmark_core.errors import EarmarkError
from earmark_core.postgres.connections import (
    CONNECT_SECONDS,
    DIRECT_URL,
    URL,
    Connection,
    Connector,
    DatabaseUnavailable,
    address_in,
    is_outage,
)
from earmark_core.postgres.migrations import APPLIED, applied_migrations, migration_files
from earmark_core.postgres.sessions import Row as Row
from earmark_core.postgres.sessions import Session as Session
from earmark_core.postgres.sessions import lone_session
from earmark_core.postgres.signals import Signaller
from earmark_core.postgres.watchdog import end_frozen_sessions
from earmark_core.runtime.service import Service
from earmark_core.settings import Settings, required

Result = TypeVar("Result")
ACQUIRE_SECONDS = 10
COMMAND_SECONDS = 120

_JSON = json.JSONEncoder(default=str)
_SERVER_SETTINGS = {
    "jit": "off",
    # Queues go from empty to full faster than statistics follow, and a prepared statement would
    # keep the scan that suited the empty table.
    "enable_seqscan": "off",
    # For a frozen process that the watchdog leaves alone, as it holds only a snapshot.
    "idle_in_transaction_session_timeout": "120s",
}
# Planning a statement for one job takes Postgres about as long as running it.
PLAN_ONCE = {"plan_cache_mode": "force_generic_plan"}

log = structlog.get_logger()


class Database:
    def __init__(self, url: str, pool: "asyncpg.Pool[Row]", signaller: Signaller) -> None:
        self.url = url
        """For a connection outside the pool, as for LISTEN: the direct URL, if there is one."""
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
    async def transaction(self, opening: str | None = None) -> AsyncIterator[Session]:
        async with self.session() as session, session.transaction(opening):
            yield session

    async def fetch(self, query: str, *arguments: object) -> list[Row]:
        async with self.session() as session:
            return await session.fetch(query, *arguments)

    async def is_ready(self) -> bool:
        return not _missing({row["name"] for row in await self.fetch(APPLIED)})


@asynccontextmanager
async def open_database(
    settings: Settings,
    *,
    check: Callable[[Session], Awaitable[None]] | None = None,
    **pool_options: Any,
) -> AsyncIterator[Database]:
    """Opens while Postgres is down too, but not on a wrong address or an old schema.

    No connection joins the pool before it has passed `check`.
    """

    async def prepare(connection: Any) -> None:
        await _exchange_json_as_values(connection)
        if check:
            await check(Session(connection))

    url = required(settings.database_url, "database_url").get_secret_value()
    direct_url = database_urls(settings).get(DIRECT_URL, url)
    address_in(direct_url, URL if direct_url == url else DIRECT_URL)
    with suppress(DatabaseUnavailable):
        await _require_schema(url)
    connector = Connector(url, _SERVER_SETTINGS | pool_options.pop("server_settings", {}))

    async def connect(*_: Any, **options: Any) -> "asyncpg.Connection[Row]":
        return await connector(**options)

    pool_options.setdefault("connection_class", Connection)
    pool = await asyncpg.create_pool(
        min_size=0,
        max_size=settings.database_pool_size,
        command_timeout=COMMAND_SECONDS,
        connect=connect,
        init=prepare,
        reset=_keep_session_state,
        **pool_options,
    )
    try:
        async with Signaller(pool).running() as signaller:
            yield Database(direct_url, pool, signaller)
    finally:
        pool.terminate()


async def database_for(service: Service, *, plans_once: bool = False) -> Database:
    """`plans_once` is for queries whose best plan does not depend on their arguments."""
    server_settings = PLAN_ONCE if plans_once else {}
    database = await service.enter(open_database(service.settings, server_settings=server_settings))
    if ignored := unhonoured_parameters(service.settings):
        log.warning("connection parameters have no effect", parameters=", ".join(ignored))
    service.spawn(end_frozen_sessions(database.fetch))
    service.ready_when("postgres", database.is_ready)
    return database


def database_urls(settings: Settings) -> dict[str, str]:
    """Those that are set, by the name of their variable."""
    urls = {URL: settings.database_url, DIRECT_URL: settings.database_direct_url}
    return {variable: url.get_secret_value() for variable, url in urls.items() if url}


def unhonoured_parameters(settings: Settings) -> list[str]:
    return [
        f"`{name}` in {variable}"
        for variable, url in database_urls(settings).items()
        for name in address_in(url, variable).unhonoured
    ]


async def _require_schema(url: str) -> None:
    async with lone_session(url) as session:
        applied = await applied_migrations(session)
    if _missing(applied):
        raise EarmarkError("The database's schema is out of date. Run `earmark migrate`.")


def _missing(applied: set[str]) -> set[str]:
    return {file.stem for file in migration_files()} - applied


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
