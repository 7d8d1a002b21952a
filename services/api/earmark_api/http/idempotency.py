"""`Idempotency-Key`: for a day, a repeat of a POST gets the first answer.

Only a success is kept. A refusal changed nothing, so its key is free for a corrected request.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple
from uuid import UUID, uuid4

from earmark_api.auth.callers import Caller
from earmark_api.auth.tenancy import Tenants
from earmark_api.problems import Problem
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
_LEASE_SECONDS = 15
_PATIENCE_SECONDS = 30


class Answer(NamedTuple):
    fingerprint: bytes
    status: int
    location: str | None
    body: bytes | None
    """None once it has been erased with its recording."""


class Claim:
    """One request's hold on a key. It holds no connection, however long the request takes."""

    def __init__(self, tenants: Tenants, caller: Caller, key: str) -> None:
        self._tenants = tenants
        self._key = (caller.org_id, caller.user_id, key)
        self._id = uuid4()

    async def take(self) -> Answer | None:
        """None once the key is this request's. A repeat that races the first waits for it."""
        pause, waited = 0.02, 0.0
        while not await self._run(sql.claim, self._id, _LEASE_SECONDS):
            if answered := await self._run(sql.answered):
                return Answer(*answered[0])
            if waited > _PATIENCE_SECONDS:
                detail = "A request with this Idempotency-Key is still under way. Try again."
                raise Problem(409, "request_in_progress", detail, headers={"Retry-After": "5"})
            await asyncio.sleep(pause)
            pause, waited = min(pause * 2, 1), waited + pause
        return None

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        renewing = asyncio.create_task(self._keep_renewing())
        try:
            yield
        except BaseException:
            with suppress(DatabaseUnavailable):
                await self._run(sql.release, self._id)
            raise
        finally:
            renewing.cancel()

    async def keep(self, answer: Answer, recording_id: UUID | None) -> None:
        # The work is committed. A 503 now would only have the client ask for it again.
        with suppress(DatabaseUnavailable):
            await self._run(sql.answer, self._id, *answer, recording_id)

    async def _keep_renewing(self) -> None:
        while True:
            await asyncio.sleep(_LEASE_SECONDS / 3)
            with suppress(DatabaseUnavailable):
                await self._run(sql.renew, self._id, _LEASE_SECONDS)

    async def _run(self, query: str, *arguments: object) -> list[Row]:
        return await self._tenants.fetch(self._key[0], query, *self._key, *arguments)


async def prune_keys(database: Database) -> None:
    while await database.fetch(sql.prune):
        pass
