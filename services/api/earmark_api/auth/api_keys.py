"""From an API key to a caller, and word of a revocation for what stays open."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from earmark_api.auth.callers import Caller, Role
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.security.tokens import may_mint_operator
from earmark_core.settings import Settings

sql = Queries(__file__)
PREFIX = "earmark_"
# How long a replica goes by what it last read of a key, and so how long a revoked one may work.
TRUSTED_SECONDS = 2
_MOST_REMEMBERED = 10_000


def new_key() -> str:
    return PREFIX + secrets.token_hex(32)


def hash_of(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()


class ApiKeys:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._known: dict[bytes, tuple[Caller, float]] = {}
        self._watchers: dict[object, tuple[UUID, Callable[[], None]]] = {}

    async def find(self, key: str) -> Caller | None:
        """The key's caller, who may have expired."""
        hashed, asked_at = hash_of(key), time.monotonic()
        if (known := self._known.get(hashed)) and asked_at < known[1]:
            return known[0]
        if not (rows := await self._database.fetch(sql.use, hashed)):
            return None
        (row,) = rows
        role = Role(row["role"])
        if role is Role.OPERATOR and not may_mint_operator(self._settings, row["org_id"]):
            role = Role.USER
        expires_at = row["expires_at"] and row["expires_at"].timestamp()
        caller = Caller(row["org_id"], row["user_id"], role, expires_at, row["id"])
        if len(self._known) >= _MOST_REMEMBERED:
            self._known.clear()
        self._known[hashed] = caller, asked_at + TRUSTED_SECONDS
        return caller

    def forget(self) -> None:
        """Has a revocation take effect at once on this replica."""
        self._known.clear()

    @contextmanager
    def watching(self, key_id: UUID, on_revoked: Callable[[], None]) -> Iterator[None]:
        watcher = object()
        self._watchers[watcher] = key_id, on_revoked
        try:
            yield
        finally:
            self._watchers.pop(watcher, None)

    async def keep_watch(self) -> None:
        while True:
            await asyncio.sleep(TRUSTED_SECONDS)
            if watched := {key_id for key_id, _ in self._watchers.values()}:
                with suppress(DatabaseUnavailable):
                    standing = await self._database.fetch(sql.standing, list(watched))
                    self._announce(watched - {row["id"] for row in standing})

    def _announce(self, revoked: set[UUID]) -> None:
        for watcher, (key_id, on_revoked) in list(self._watchers.items()):
            if key_id in revoked:
                self._watchers.pop(watcher, None)
                on_revoked()
