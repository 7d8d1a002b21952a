"""Requests a user may make in a minute, counted in Postgres so that it holds across replicas.

A replica takes a hundredth of the limit at a time and hands that out from memory. So the limit is
never passed, and a user falls short of it by at most a hundredth for each other replica.
"""

import asyncio
import math
import time
from collections import defaultdict
from dataclasses import dataclass, field

from earmark_api.auth.callers import Caller
from earmark_api.problems import Problem
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
_BLOCKS = 100


@dataclass(slots=True)
class _Lease:
    held: int = 0
    """Requests that this replica may still let through."""
    untaken: int = 0
    """Requests that no replica had taken when this one last asked."""
    ends_at: float = -math.inf
    renewing: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def needs_renewal(self) -> bool:
        return time.monotonic() >= self.ends_at or (self.held == 0 and self.untaken > 0)


class RateLimiter:
    def __init__(self, database: Database, per_minute: int) -> None:
        self._database = database
        self._limit = per_minute
        self._block = max(1, per_minute // _BLOCKS)
        self._leases: defaultdict[tuple[str, str], _Lease] = defaultdict(_Lease)

    async def admit(self, caller: Caller) -> dict[str, str]:
        """Counts one request, and returns the headers for its response. Raises a 429 problem."""
        lease = self._leases[caller.org_id, caller.user_id]
        if lease.needs_renewal:
            async with lease.renewing:
                if lease.needs_renewal:
                    await self._renew(lease, caller)
        admitted = lease.held > 0
        lease.held -= admitted
        reset = str(min(60, max(1, math.ceil(lease.ends_at - time.monotonic()))))
        headers = {
            "RateLimit-Limit": str(self._limit),
            "RateLimit-Remaining": str(lease.held + lease.untaken),
            "RateLimit-Reset": reset,
        }
        if not admitted:
            detail = f"The limit is {self._limit} requests a minute. Try again in {reset} s."
            raise Problem(429, "rate_limited", detail, headers=headers | {"Retry-After": reset})
        return headers

    async def prune(self) -> None:
        now = time.monotonic()
        for user, lease in list(self._leases.items()):
            if lease.ends_at < now and not lease.renewing.locked():
                del self._leases[user]
        await self._database.fetch(sql.prune)

    async def _renew(self, lease: _Lease, caller: Caller) -> None:
        asked_at = time.monotonic()
        (row,) = await self._database.fetch(sql.take, caller.org_id, caller.user_id, self._block)
        before = row["taken"] - self._block
        lease.held = max(0, min(self._block, self._limit - before))
        lease.untaken = max(0, self._limit - row["taken"])
        lease.ends_at = asked_at + row["seconds_left"]
