"""The routes of usage and budgets."""

from earmark_api.auth.callers import Role
from earmark_api.http.call import Call
from earmark_api.http.routing import Routes
from earmark_api.problems import Problem
from earmark_api.usage.ledger import report
from earmark_contracts.api.pages import Page
from earmark_contracts.api.usage import Budget, BudgetRequest, Usage, UsageQuery
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.budgets import read_standing

sql = Queries(__file__)
routes = Routes("Usage")
_BUDGET = "/v1/admin/orgs/{org}/budget"
_LONGEST_ORG = 255


@routes.get("/v1/usage")
async def get_usage(call: Call, query: UsageQuery) -> Page[Usage]:
    """Read your usage and its cost, by day, user or provider

    It covers this month unless days are given, and includes recordings that have been deleted.
    """
    return await report(call.backend, call.caller.org_id, call.caller.user_in(query.scope), query)


@routes.get(_BUDGET, role=Role.OPERATOR)
async def get_budget(call: Call, org: str) -> Budget:
    """Read an org's budget, and how much of it is left"""
    async with call.backend.system.session() as session:
        return await _budget(session, org)


@routes.add("PUT", _BUDGET, role=Role.OPERATOR)
async def set_budget(call: Call, org: str, body: BudgetRequest) -> Budget:
    """Set an org's budget

    Work that does not fit goes to a free provider if one is configured, and otherwise gets a 402.
    Work that was admitted before is finished.
    """
    if len(org) > _LONGEST_ORG:
        raise Problem.in_field("org", f"An org's id has at most {_LONGEST_ORG} characters.")
    async with call.backend.system.transaction() as session:
        await session.execute(sql.set_budget, org, body.hours_per_month)
        return await _budget(session, org)


@routes.delete(_BUDGET, role=Role.OPERATOR)
async def delete_budget(call: Call, org: str) -> None:
    """Remove an org's budget"""
    if not await call.backend.system.fetch(sql.delete_budget, org):
        raise Problem.not_found("budget")


async def _budget(session: Session, org_id: str) -> Budget:
    if not (standing := await read_standing(session, org_id)):
        raise Problem.not_found("budget")
    return Budget(
        org_id=org_id,
        hours_per_month=standing.hours_per_month,
        used_hours=standing.used_seconds / 3600,
        reserved_hours=standing.reserved_seconds / 3600,
        remaining_hours=max(0, standing.seconds_left) / 3600,
    )
