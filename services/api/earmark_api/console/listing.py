"""The list of transcriptions, and finding one in it."""

from contextlib import suppress
from typing import Annotated
from uuid import UUID

from aiohttp import web
from pydantic import AfterValidator

from earmark_api.console.routing import Pages
from earmark_api.console.safety import HOME
from earmark_api.console.visit import Visit, redirect
from earmark_api.transcripts.search import search_transcripts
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
    found = await search_transcripts(visit, visit.query(SearchQuery))
    return visit.page("mentions.html", hits=found.items, next_cursor=found.next_cursor)


async def _named_by_id(visit: Visit, text: str) -> UUID | None:
    """The transcription with this id, or the newest of the recording that has it."""
    if id := _as_id(text):
        for row in await visit.visible(sql.named_by_id, id):
            if visit.caller.is_operator or row["user_id"] == visit.caller.user_id:
                return UUID(str(row["id"]))
    return None


async def _browse(visit: Visit, wanted: Filter) -> tuple[list[Row], str | None]:
    are_few = wanted.status not in (None, Status.COMPLETED)
    arguments = (wanted.before, wanted.limit, wanted.status)
    if visit.caller.is_operator:
        found = await visit.visible(sql.all_not_completed if are_few else sql.all, *arguments)
    else:
        query = sql.own_not_completed if are_few else sql.own
        found = await visit.visible(query, *arguments, *visit.owner)
    ids = [row["id"] for row in found]
    return await visit.visible(sql.described, ids[: wanted.limit]), wanted.next_cursor(ids)


async def _look_up(visit: Visit, wanted: Filter) -> tuple[list[Row], str | None]:
    """A page of recordings, so that one whose transcription nobody asked for is found too."""
    arguments = (wanted.before, wanted.limit, wanted.status, wanted.q, _as_id(wanted.q))
    if visit.caller.is_operator:
        found = await visit.visible(sql.all_recordings_like, *arguments)
    else:
        found = await visit.visible(sql.own_recordings_like, *arguments, *visit.owner)
    ids = [row["id"] for row in found]
    rows = await visit.visible(sql.described_by_recording, ids[: wanted.limit], wanted.status)
    return rows, wanted.next_cursor(ids)


def _as_id(text: str) -> UUID | None:
    with suppress(ValueError):
        return UUID(text)
    return None
