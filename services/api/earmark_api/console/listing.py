"""The list of transcriptions, and finding one in it."""

from typing import Annotated
from uuid import UUID

from aiohttp import web
from pydantic import AfterValidator

from earmark_api.admin import transcriptions as everyones
from earmark_api.admin.transcriptions import as_id, as_short
from earmark_api.console.routing import Pages
from earmark_api.console.safety import HOME
from earmark_api.console.visit import Visit, redirect
from earmark_api.transcripts.search import search_every_org, search_transcripts
from earmark_contracts.api.admin_transcriptions import AllTranscriptionsQuery
from earmark_contracts.api.pages import PageQuery
from earmark_contracts.api.search import SearchQuery
from earmark_contracts.status import Status
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable
from earmark_core.records.providers import registered_providers
from earmark_core.speech.search_terms import query_terms

sql = Queries(__file__)
pages = Pages()


class Filter(PageQuery):
    q: Annotated[str, AfterValidator(storable)] = ""
    status: Status | None = None


@pages.get("/transcriptions")
async def list_transcriptions(visit: Visit) -> web.Response:
    wanted = visit.query(Filter)
    if found := await _named_by_id(visit, wanted.q):
        return redirect(f"{HOME}/transcriptions/{found}")
    if visit.caller.is_operator:
        query = visit.query(AllTranscriptionsQuery)
        rows, next_cursor = await everyones.find(visit.backend.system, query)
    else:
        rows, next_cursor = await (_look_up if wanted.q else _browse)(visit, wanted)
    async with visit.backend.system.session() as session:
        providers = await registered_providers(session)
    return visit.page(
        "transcriptions.html",
        wanted=wanted,
        rows=rows,
        next_cursor=next_cursor,
        statuses=list(Status),
        can_diarize=any("diarize" in p.features for p in providers if p.position is not None),
    )


@pages.get("/mentions")
async def list_mentions(visit: Visit) -> web.Response:
    """A part that the list loads afterwards, as it may have hours of speech to read."""
    phrase = visit.query(Filter).q
    if len(phrase) > 200 or not query_terms(phrase):
        return visit.page("mentions.html", hits=[], next_cursor=None)
    query = visit.query(SearchQuery)
    if visit.caller.is_operator:
        async with visit.audited("search_transcripts") as details:
            found = await search_every_org(visit, query)
            details["ids"] = [str(hit.transcription_id) for hit in found.items]
    else:
        found = await search_transcripts(visit, query)
    return visit.page("mentions.html", hits=found.items, next_cursor=found.next_cursor)


async def _named_by_id(visit: Visit, text: str) -> UUID | None:
    """The transcription with this id, or the newest of the recording that has it."""
    if id := as_id(text):
        for row in await visit.visible(sql.named_by_id, id):
            if visit.caller.is_operator or row["user_id"] == visit.caller.user_id:
                return UUID(str(row["id"]))
    return None


async def _browse(visit: Visit, wanted: Filter) -> tuple[list[Row], str | None]:
    query = sql.own if wanted.status in (None, Status.COMPLETED) else sql.own_not_completed
    found = await visit.fetch(query, wanted.before, wanted.limit, wanted.status, *visit.owner)
    ids = [row["id"] for row in found]
    return await visit.fetch(everyones.sql.described, ids[: wanted.limit]), wanted.next_cursor(ids)


async def _look_up(visit: Visit, wanted: Filter) -> tuple[list[Row], str | None]:
    """A page of recordings, so that one whose transcription nobody asked for is found too."""
    page, text = (wanted.before, wanted.limit, wanted.status), wanted.q
    found = await visit.fetch(
        sql.own_recordings_like, *page, text, as_id(text), as_short(text), *visit.owner
    )
    ids = [row["id"] for row in found]
    described = everyones.sql.described_by_recording
    return await visit.fetch(described, ids[: wanted.limit], wanted.status), wanted.next_cursor(ids)
