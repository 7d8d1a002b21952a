"""Reads by id that share a round trip, as when a batch of endings wakes many long polls."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass
from uuid import UUID

from earmark_api.auth.tenancy import Tenants
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.database import Row

# Each row may hold a whole transcript.
_MOST_AT_ONCE = 50


@dataclass(slots=True)
class _Lookup:
    org_id: str
    query: str
    id: UUID
    row: Row | None = None


class Lookups:
    def __init__(self, tenants: Tenants) -> None:
        self._tenants = tenants
        self._groups = GroupCommit(self._read, _MOST_AT_ONCE)
        self.run = self._groups.run

    async def fetch(self, org_id: str, query: str, id: UUID) -> list[Row]:
        """The query takes the id and the org, and selects `id`."""
        lookup = _Lookup(org_id, query, id)
        await self._groups.add(lookup)
        return [lookup.row] if lookup.row else []

    async def _read(self, lookups: list[_Lookup]) -> None:
        alike = defaultdict(list)
        for lookup in lookups:
            alike[lookup.org_id, lookup.query].append(lookup)
        await asyncio.gather(*(self._read_alike(*key, own) for key, own in alike.items()))

    async def _read_alike(self, org_id: str, query: str, lookups: list[_Lookup]) -> None:
        async with self._tenants.session(org_id) as session:
            rows = await session.fetch_each(query, {(each.id, org_id) for each in lookups})
        found = {row["id"]: row for row in rows}
        for lookup in lookups:
            lookup.row = found.get(lookup.id)
