"""The Record page, and the requests of its script, which has a cookie and no token."""

from typing import cast
from uuid import UUID

from aiohttp import web

from earmark_api.console import safety
from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_api.events.sockets import SOCKETS, SocketQuery
from earmark_api.live_sessions import routes as live
from earmark_contracts.api.live_sessions import LiveSessionRequest, SegmentsQuery, StopRequest
from earmark_contracts.api.transcriptions import WaitQuery

pages = Pages()
_WAIT = WaitQuery(wait=20)


@pages.get("/record")
async def record(visit: Visit) -> web.Response:
    return visit.page("record.html")


@pages.post("/live-sessions", "start_live_session")
async def start(visit: Visit) -> web.Response:
    wanted = visit.submitted(LiveSessionRequest, encoding="container")
    created = await live.start_live_session(visit, wanted)
    return web.json_response(created.resource.model_dump(mode="json"), status=201)


@pages.get("/live-sessions/{id}/socket")
async def attach(visit: Visit, id: UUID) -> web.Response:
    # A browser lets any site open a socket, with the cookie.
    safety.require_same_origin(visit.request)
    query = visit.query(SocketQuery, live_session_id=id)
    return cast(
        web.Response, await visit.request.app[SOCKETS].open(visit.request, visit.caller, query)
    )


@pages.post("/live-sessions/{id}/stop", "stop_live_session")
async def stop(visit: Visit, id: UUID) -> web.Response:
    """Waits a while for the end, and adds the segments that the page has not seen."""
    await live.stop_live_session(visit, id, visit.submitted(StopRequest))
    session = await live.get_live_session(visit, id, _WAIT)
    unseen = await live.list_segments(visit, id, visit.submitted(SegmentsQuery))
    return web.json_response(session.model_dump(mode="json") | unseen.model_dump(mode="json"))
