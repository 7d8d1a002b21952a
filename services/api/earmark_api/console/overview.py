"""How the installation fares: its status now, and charts of the last hours."""

from datetime import timedelta
from typing import Literal

from aiohttp import web
from pydantic import BaseModel

from earmark_api.admin.status import system_status
from earmark_api.console.charts import count_axis, seconds_axis
from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
pages = Pages(for_operators=True)
_STEPS = {"hour": (timedelta(minutes=2), 30), "day": (timedelta(hours=1), 24)}


class Period(BaseModel):
    last: Literal["hour", "day"] = "hour"


@pages.get("/overview")
async def show_overview(visit: Visit) -> web.Response:
    database, period = visit.backend.system, visit.query(Period).last
    steps = await database.fetch(sql.steps, *_STEPS[period])
    return visit.page(
        "overview.html",
        status=await system_status(database),
        period=period,
        step_seconds=_STEPS[period][0].total_seconds(),
        steps=steps,
        counts=count_axis(max(step["completed"] + step["failed"] for step in steps)),
        times=seconds_axis(max(step["p95"] or 0 for step in steps)),
    )
