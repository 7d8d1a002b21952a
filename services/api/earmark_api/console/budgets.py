"""The orgs' budgets: how much of each is left, setting one and removing one."""

from aiohttp import web
from pydantic import BaseModel

from earmark_api.console.routing import Pages
from earmark_api.console.safety import HOME
from earmark_api.console.visit import Visit
from earmark_api.usage import routes as usage
from earmark_contracts.api.base import Name
from earmark_contracts.api.usage import BudgetRequest
from earmark_core.postgres.queries import Queries
from earmark_core.records.budgets import read_standing

sql = Queries(__file__)
pages = Pages(for_operators=True)
_PAGE_SIZE = 50


class Position(BaseModel):
    after: Name | None = None


class Org(BaseModel):
    org: Name


@pages.get("/budgets")
async def list_budgets(visit: Visit) -> web.Response:
    after = visit.query(Position).after
    async with visit.backend.system.session() as session:
        orgs = [org for (org,) in await session.fetch(sql.page, after or "", _PAGE_SIZE)]
        standings = [(org, await read_standing(session, org)) for org in orgs[:_PAGE_SIZE]]
    return visit.page(
        "budgets.html",
        budgets=[(org, standing) for org, standing in standings if standing],
        next_after=orgs[_PAGE_SIZE - 1] if len(orgs) > _PAGE_SIZE else None,
    )


@pages.post("/budgets")
async def set_budget(visit: Visit) -> web.Response:
    await usage.set_budget(visit, visit.submitted(Org).org, visit.submitted(BudgetRequest))
    return visit.done("The budget is set.", f"{HOME}/budgets")


@pages.post("/budgets/remove")
async def delete_budget(visit: Visit) -> web.Response:
    await usage.delete_budget(visit, visit.submitted(Org).org)
    return visit.done("The budget is removed.", f"{HOME}/budgets")
