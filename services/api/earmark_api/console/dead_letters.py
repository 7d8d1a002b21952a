"""Dead letters by cause, one with its message, and replaying or discarding them."""

from datetime import UTC, datetime
from uuid import UUID

from aiohttp import web

from earmark_api.admin import dead_letters
from earmark_api.console.formats import counted
from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_contracts.api.admin_dead_letters import (
    DeadLetterFilter,
    DeadLettersQuery,
    DiscardRequest,
    Effect,
    ReplayRequest,
)

pages = Pages(for_operators=True)
_SHOWN_A_GROUP = 3


@pages.get("/dead-letters")
async def list_dead_letters(visit: Visit) -> web.Response:
    """Each cause with its newest few, or the one that the query names with all."""
    database, wanted = visit.backend.system, visit.query(DeadLettersQuery)
    groups = []
    for group in await dead_letters.by_cause(database, visit.query(DeadLetterFilter)):
        own = {"topic": group.topic, "error": group.error.code}
        limit = wanted.limit if wanted.error else _SHOWN_A_GROUP
        query = wanted.model_copy(update=own | {"limit": limit})
        groups.append((group, own, await dead_letters.page(database, query)))
    return visit.page("dead_letters.html", groups=groups, is_narrowed=bool(wanted.error))


@pages.get("/dead-letters/replay")
async def preview_replay(visit: Visit) -> web.Response:
    # The replay is to take those that were shown, and none that come meanwhile.
    request = visit.query(ReplayRequest, dry_run=True, until=datetime.now(UTC))
    preview = await dead_letters.replay(visit.backend.system, request, visit.caller.user_id)
    chosen = request.model_dump(mode="json", include=set(DeadLetterFilter.model_fields))
    return visit.page("replay.html", preview=preview, chosen=chosen)


@pages.get("/dead-letters/{id}")
async def show_dead_letter(visit: Visit, id: UUID) -> web.Response:
    database = visit.backend.system
    letter = await dead_letters.one(database, id)
    request = ReplayRequest(ids=[id], dry_run=True)
    preview = await dead_letters.replay(database, request, visit.caller.user_id)
    return visit.page("dead_letter.html", letter=letter, outcomes=preview.items)


@pages.post("/dead-letters/replay", "replay_dead_letters")
async def replay(visit: Visit) -> web.Response:
    request = visit.submitted(ReplayRequest, ids=visit.chosen_ids)
    result = await dead_letters.replay(visit.backend.system, request, visit.caller.user_id)
    notice = f"Replayed {counted(result.count, 'dead letter')}"
    if reopened := result.effects.get(Effect.REOPEN):
        notice += f", to reopen {counted(reopened, 'transcription')}"
    return visit.done(f"{notice}.")


@pages.post("/dead-letters/discard", "discard_dead_letters")
async def discard(visit: Visit) -> web.Response:
    request = visit.submitted(DiscardRequest, ids=visit.chosen_ids)
    result = await dead_letters.discard(visit.backend.system, request, visit.caller.user_id)
    return visit.done(f"Discarded {counted(result.count, 'dead letter')}.")
