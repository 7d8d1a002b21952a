"""Reaching Postgres, directly or through a pooler such as PgBouncer."""

import random
import socket
import ssl
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import asyncpg

from earmark_core.errors import EarmarkError
from earmark_core.postgres.address import CONNECT_SECONDS, Address, Host, read_address
from earmark_core.postgres.outages import DatabaseUnavailable, Result, is_outage, log, patiently

__all__ = [
    "CONNECT_SECONDS",
    "DIRECT_URL",
    "URL",
    "Connection",
    "Connector",
    "DatabaseUnavailable",
    "Result",
    "address_in",
    "connect",
    "is_outage",
    "log",
    "patiently",
    "set_config",
    "unusable",
]

URL = "EARMARK_DATABASE_URL"
DIRECT_URL = "EARMARK_DATABASE_DIRECT_URL"
# "$user" in the search path would mean another schema once the role has changed.
_PIN_SEARCH_PATH = (
    "set_config('search_path', (SELECT coalesce(string_agg(quote_ident(name), ','), '')"
    " FROM unnest(current_schemas(false)) AS name), {local})"
)

if TYPE_CHECKING:
    _Connection = asyncpg.Connection[asyncpg.Record]
else:
    _Connection = asyncpg.Connection


class Connection(_Connection):
    local_settings: str | None = None
    """Behind a pooler, the statement that gives a transaction its settings. Else None.

    There the next transaction may run on another server connection, which other clients share,
    so nothing is set for the session and no prepared statement is kept.
    """

    def set_socket_options(self, options: list[tuple[int, int, int]]) -> None:
        own = self._transport.get_extra_info("socket")  # type: ignore[attr-defined]
        if own.family in (socket.AF_INET, socket.AF_INET6):
            try:
                for option in options:
                    own.setsockopt(*option)
            except OSError as error:
                raise ValueError(f"the system refuses a `keepalives` value ({error})") from None


class Connector:
    """Makes connections that have their settings, whatever lies between them and the server."""

    def __init__(
        self, url: str, settings: Mapping[str, str] | None = None, variable: str = URL
    ) -> None:
        self._variable = variable
        self._address = address_in(url, variable)
        self._settings = {**self._address.settings, **(settings or {})}
        self._hosts = list(self._address.hosts)
        self._is_pooled = False

    async def __call__(self, **options: Any) -> Connection:
        """Takes the options of `asyncpg.connect`."""
        try:
            return await self._connect({"connection_class": Connection} | options)
        except Exception as error:
            if is_outage(error):
                raise DatabaseUnavailable(error) from error
            if isinstance(error, ValueError | ssl.SSLError | asyncpg.PostgresError):
                raise unusable(self._variable, error) from error
            raise

    async def _connect(self, options: dict[str, Any]) -> Connection:
        if self._is_pooled:
            options["statement_cache_size"] = 0
        connection = await self._first_that_answers(options)
        try:
            connection.set_socket_options(self._address.socket_options)
            is_direct = not self._is_pooled and await self._set_up_if_direct(connection)
        except BaseException:
            connection.terminate()
            raise
        if is_direct:
            return connection
        self._is_pooled = True
        if options.get("statement_cache_size") != 0:
            connection.terminate()
            return await self._connect(options)
        connection.local_settings = self._select_settings(local=True)
        return connection

    async def _set_up_if_direct(self, connection: Connection) -> bool:
        # A pooler greets its client with a process id of its own making.
        is_own = f"pg_backend_pid() = {connection.get_server_pid():d}"
        statement = f"{self._select_settings(local=False)} WHERE {is_own}"
        status = await connection.execute(statement, timeout=self._address.connect_seconds)
        return status == "SELECT 1"

    def _select_settings(self, *, local: bool) -> str:
        calls = []
        for name, value in sorted(self._settings.items(), key=lambda item: item[0] == "role"):
            if name == "role":
                calls.append(_PIN_SEARCH_PATH.format(local=local))
            calls.append(set_config(name, value, local=local))
        return f"SELECT {', '.join(calls)}"

    async def _first_that_answers(self, options: dict[str, Any]) -> Connection:
        """asyncpg gives all hosts one time limit, which a silent first host would use up."""
        if self._address.shuffles_hosts:
            random.shuffle(self._hosts)
        target = self._address.target_session_attrs
        targets = ["standby", "any"] if target == "prefer-standby" else [target]
        *tries, last = [(host, each) for each in targets for host in self._hosts]
        for host, each in tries:
            try:
                return await self._dial(host, each, options)
            except Exception as error:
                if not is_outage(error):
                    raise
        return await self._dial(*last, options)

    async def _dial(self, host: Host, target: Any, options: dict[str, Any]) -> Connection:
        try:
            connection = await asyncpg.connect(
                self._address.dsn,
                host=host[0],
                port=host[1],
                timeout=self._address.connect_seconds,  # type: ignore[arg-type]
                target_session_attrs=target,
                server_settings=self._address.startup,
                **options,
            )
        except BaseException:
            # The next connection begins elsewhere, even if this one's caller has stopped waiting.
            self._hosts.remove(host)
            self._hosts.append(host)
            raise
        return cast(Connection, connection)


async def connect(url: str, variable: str = URL) -> Connection:
    """A connection outside any pool. `variable` is the setting that an error blames."""
    return await Connector(url, variable=variable)(statement_cache_size=0)


def address_in(url: str, variable: str = URL) -> Address:
    try:
        return read_address(url)
    except ValueError as error:
        raise unusable(variable, error) from None


def unusable(variable: str, cause: Exception) -> EarmarkError:
    return EarmarkError(f"{variable} does not work: {str(cause).rstrip('.')}.")


def set_config(name: str, value: str, *, local: bool) -> str:
    """The call as SQL, for statements that share a round trip and so can have no arguments."""
    return f"set_config({_text(name)}, {_text(value)}, {local})"


def _text(value: str) -> str:
    # Hex digits cannot end a string, whatever the server's rules for quoting are.
    return f"convert_from(decode('{value.encode().hex()}', 'hex'), 'UTF8')"
