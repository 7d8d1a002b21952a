"""A month's usage: a user's own, a service's whole org, and for an operator any org."""

from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from typing import Annotated

from aiohttp import web
from pydantic import BaseModel, Field

from earmark_api.auth.callers import Role
from earmark_api.console.charts import audio_axis
from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_api.usage.ledger import report
from earmark_contracts.api.base import Name
from earmark_contracts.api.usage import UsageQuery
from earmark_core.records.budgets import read_standing

pages = Pages()


class Choice(BaseModel):
    month: Annotated[str, Field(pattern=r"^2[0-9]{3}-(0[1-9]|1[0-2])$")] | None = None
    org: Name | None = None


@pages.get("/usage")
async def show_usage(visit: Visit) -> web.Response:
    caller, choice = visit.caller, visit.query(Choice)
    this_month = datetime.now(UTC).date().replace(day=1)
    first = date.fromisoformat(f"{choice.month}-01") if choice.month else this_month
    days = [first + timedelta(n) for n in range(monthrange(first.year, first.month)[1])]
    org_id = choice.org if caller.is_operator and choice.org else caller.org_id
    user_id = caller.user_id if caller.role is Role.USER else None
    by = {
        group: await report(
            visit.backend, org_id, user_id, UsageQuery(since=first, until=days[-1], group_by=group)
        )
        for group in (("day", "provider") if user_id else ("day", "provider", "user"))
    }
    budget = None
    if user_id is None and first == this_month:
        async with visit.backend.tenants.session(org_id) as session:
            budget = await read_standing(session, org_id)
    used = {each.day: each for each in by["day"].items}
    return visit.page(
        "usage.html",
        org=org_id,
        is_whole_org=user_id is None,
        days=days,
        used=used,
        by=by,
        budget=budget,
        before=first - timedelta(1),
        after=days[-1] + timedelta(1) if first < this_month else None,
        has_prices=bool(visit.backend.settings.prices) or any(it.cost for it in used.values()),
        axis=audio_axis(max((each.audio_seconds for each in used.values()), default=0)),
    )
