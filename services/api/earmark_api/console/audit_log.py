"""Who did what, newest first."""

from aiohttp import web

from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_api.http.audit import RETENTION, read_audit_log
from earmark_contracts.api.pages import PageQuery

pages = Pages(for_operators=True)


@pages.get("/audit-log")
async def list_audit_log(visit: Visit) -> web.Response:
    page = await read_audit_log(visit.backend.system, visit.query(PageQuery))
    return visit.page("audit_log.html", page=page, days=RETENTION.days)
