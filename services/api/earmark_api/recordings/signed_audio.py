"""Audio from a folder, for whoever holds a signed URL. A bucket serves its own."""

from aiohttp import web

from earmark_api.http.backend import BACKEND
from earmark_api.problems import Problem
from earmark_core.storage.folder import Folder
from earmark_core.storage.signing import AUDIO_PATH

routes = web.RouteTableDef()


@routes.get(AUDIO_PATH + "/{key:.+}")
async def get_audio(request: web.Request) -> web.FileResponse:
    storage, key = request.app[BACKEND].storage, request.match_info["key"]
    if not (isinstance(storage, Folder) and storage.signer.accepts(key, request.query)):
        detail = "The URL has expired or is not genuine. Read the recording for a fresh one."
        raise Problem(403, "forbidden", detail)
    if await storage.size(key) is None:
        raise Problem.not_found("audio")
    headers = {"Content-Type": request.query["type"], "Cache-Control": "private, no-cache"}
    return web.FileResponse(storage.path(key), headers=headers)
