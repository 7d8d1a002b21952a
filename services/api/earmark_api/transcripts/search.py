"""Finding where something was said."""

from collections.abc import Awaitable, Callable
from uuid import UUID

from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.dispatch import JSON
from earmark_api.http.routing import Routes
from earmark_api.problems import Problem
from earmark_api.transcripts import renditions
from earmark_api.transcripts.routes import READINGS, render, rendered_json
from earmark_contracts.api.pages import Page, cursor_after
from earmark_contracts.api.search import PhraseQuery, SearchHit, SearchQuery
from earmark_contracts.passages import Match
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.speech.search_terms import query_terms

sql = Queries(__file__)
routes = Routes("Search")
_Read = Callable[[UUID], Awaitable[list[Row]]]
_MATCHES_A_HIT = 10
# Bounds the work of one request, where many transcripts have the words but not the phrase.
_MOST_EXAMINED = 100


@routes.get("/v1/transcriptions/{id}/search", errors=[409], produces={JSON: Page[Match]})
async def search_transcript(call: Call, id: UUID, query: PhraseQuery) -> web.Response:
    """Find each place in a transcript where a phrase is said"""
    _terms(query)
    return await rendered_json(call, id, renditions.all_matches, query.q)


@routes.get("/v1/search")
async def search_transcripts(call: Call, query: SearchQuery) -> Page[SearchHit]:
    """Find your transcripts that hold a phrase, newest first

    A page may have fewer items than `limit`, or none, and still be followed by another.
    """
    user_id, page = call.caller.user_in(query.scope), (query.before, _MOST_EXAMINED + 1)
    if user_id is None:
        candidates = await call.fetch(sql.org_candidates, _terms(query), *page)
    else:
        candidates = await call.fetch(sql.candidates, _terms(query), user_id, *page)
    return await _hits(
        call,
        query,
        candidates,
        lambda id: call.fetch(sql.candidate, id, call.caller.org_id, user_id),
    )


async def search_every_org(call: Call, query: SearchQuery) -> Page[SearchHit]:
    """For an operator, who may read any transcript."""
    database, page = call.backend.system, (query.before, _MOST_EXAMINED + 1)
    async with database.transaction() as session:
        await session.execute(sql.plan_by_terms)
        candidates = await session.fetch(sql.all_candidates, _terms(query), *page)
    return await _hits(
        call, query, candidates, lambda id: database.fetch(sql.candidate, id, None, None)
    )


async def _hits(
    call: Call, query: SearchQuery, candidates: list[Row], read: _Read
) -> Page[SearchHit]:
    hits = []
    for examined, (id,) in enumerate(candidates, start=1):
        async with call.request.app[READINGS].taking(call.owner):
            hit = await _hit(call, id, read, query.q)
        if hit:
            hits.append(hit)
        enough = len(hits) == query.limit or examined == _MOST_EXAMINED
        if enough and examined < len(candidates):
            return Page[SearchHit](items=hits, next_cursor=cursor_after(id))
    return Page[SearchHit](items=hits)


async def _hit(call: Call, id: UUID, read: _Read, phrase: str) -> SearchHit | None:
    # It may have been deleted since the index named it.
    for row in await read(id):
        stored = row["body_gzip"]
        if matches := await render(call, renditions.first_matches, stored, phrase, _MATCHES_A_HIT):
            return SearchHit(**row, transcription_id=id, matches=matches)
    return None


def _terms(query: PhraseQuery) -> list[str]:
    if terms := query_terms(query.q):
        return terms
    raise Problem.in_field("q", "It has no letter or digit to look for.")
