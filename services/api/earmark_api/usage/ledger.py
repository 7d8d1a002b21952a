"""Reading the ledger, and adding its entries up into days. Triggers in Postgres write them."""

import asyncio
from contextlib import suppress

from earmark_api.http.backend import Backend
from earmark_api.problems import Problem
from earmark_contracts.api.pages import Page
from earmark_contracts.api.usage import Usage, UsageQuery
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.settings.providers import Prices

sql = Queries(__file__)
_BATCH = 5000
_PAUSE_SECONDS = 5


async def report(
    backend: Backend, org_id: str, user_id: str | None, query: UsageQuery
) -> Page[Usage]:
    """With no user, it is the whole org's."""
    rows = await backend.tenants.fetch(
        org_id,
        sql.report,
        *(org_id, user_id or "", *query.days, query.group_by),
        *(backend.settings.prices, _after(query.cursor), query.limit),
    )
    field = "user_id" if query.group_by == "user" else query.group_by
    items = [Usage.model_validate({**row, field: row["key"]}) for row in rows[: query.limit]]
    cursor = rows[-2]["key"].encode().hex() if len(rows) > query.limit else None
    return Page[Usage](items=items, next_cursor=cursor)


async def keep_rolling_up(backend: Backend) -> None:
    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        with suppress(DatabaseUnavailable):
            await roll_up(backend.system, backend.settings.prices)


async def roll_up(database: Database, prices: Prices) -> None:
    """Fixes the entries' cost, so that a later change of price leaves them as they are."""
    is_more = bool(await database.fetch(sql.any_entry))
    while is_more:
        async with database.transaction() as session:
            if not await session.fetchval(sql.take_turn):
                return
            is_more = await session.fetchval(sql.roll_up, prices, _BATCH) == _BATCH


def _after(cursor: str | None) -> str:
    with suppress(UnicodeDecodeError):
        if "\0" not in (key := bytes.fromhex(cursor or "").decode()):
            return key
    raise Problem.in_field("cursor", "Give the next_cursor of the page before.")
