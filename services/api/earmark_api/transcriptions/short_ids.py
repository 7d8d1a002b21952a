"""Finding transcriptions by the short id that the console shows."""

from earmark_api.http.call import Call
from earmark_api.http.routing import Routes
from earmark_contracts.api.pages import Page
from earmark_contracts.api.short_ids import ShortIdMatch, ShortIdQuery
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
routes = Routes("Transcriptions")


@routes.get("/v1/transcription-ids")
async def find_transcription_ids(call: Call, query: ShortIdQuery) -> Page[ShortIdMatch]:
    """Find transcriptions by a short id

    It gives the newest 20 of yours that fit. An operator gets anyone's.
    """
    if call.caller.is_operator:
        return await anyones(call.backend.system, query.short_id)
    rows = await call.fetch(sql.own, query.short_id, *call.owner)
    return Page[ShortIdMatch](items=[ShortIdMatch(**row) for row in rows])


async def anyones(database: Database, short_id: str) -> Page[ShortIdMatch]:
    rows = await database.fetch(sql.anyones, short_id)
    return Page[ShortIdMatch](items=[ShortIdMatch(**row) for row in rows])
