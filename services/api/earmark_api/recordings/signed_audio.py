"""Audio from a folder, for whoever holds a signed URL. A bucket serves its own."""

from collections.abc import Hashable
from contextlib import suppress
from uuid import UUID

from aiohttp import web
from aiohttp.abc import AbstractStreamWriter

from earmark_api.http.backend import BACKEND
from earmark_api.http.downloads import DOWNLOADS
from earmark_api.problems import Problem
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.queries import Queries
from earmark_core.storage.folder import Folder
from earmark_core.storage.signing import AUDIO_PATH

sql = Queries(__file__)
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
    response = _SentOnce(storage.path(key), headers=headers)
    with request.app[DOWNLOADS].holding(await _owner(request, key)), suppress(ConnectionError):
        await response.prepare(request)
    return response


class _SentOnce(web.FileResponse):
    """aiohttp prepares each response that a handler returns, which would send the file again."""

    _is_sent = False

    async def prepare(self, request: web.BaseRequest) -> AbstractStreamWriter | None:
        if self._is_sent:
            return None
        self._is_sent = True
        return await super().prepare(request)


async def _owner(request: web.Request, key: str) -> Hashable:
    """A URL names no user. Where Postgres cannot either, the file has a share of its own."""
    with suppress(ValueError, DatabaseUnavailable):
        id = UUID(key.removeprefix("recordings/"))
        for owner in await request.app[BACKEND].system.fetch(sql.owner, id):
            return tuple(owner)
    return key
