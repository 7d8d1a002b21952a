"""Starting, stopping and discarding a session."""

from contextlib import suppress
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_api.http.call import Call
from earmark_api.live_sessions import ledger
from earmark_api.problems import Problem
from earmark_api.recordings.erasure import erase
from earmark_api.transcriptions.requesting import REQUESTER, budget_exceeded
from earmark_contracts.api.live_sessions import LiveSessionRequest, StopRequest
from earmark_contracts.events import CaptionsRequested, LiveSessionRef
from earmark_contracts.live import Gap, LiveStatus
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records import budgets, live_sessions
from earmark_core.records.journal import traced
from earmark_core.records.live_chunks import remove_chunks

sql = Queries(__file__)


async def start(call: Call, wanted: LiveSessionRequest) -> Row:
    async with call.transaction() as session:
        await _require_room(call, session, wanted)
        (live,) = await session.fetch(
            sql.insert,
            *(uuid7(), *call.owner, wanted.encoding, *wanted.layout),
            *(wanted.filename, wanted.external_id, wanted.captions, wanted.final_pass),
            *(wanted.priority, wanted.options.model_dump(), wanted.metadata),
            *(*call.trace, call.client_session_id),
        )
        if wanted.captions:
            event = CaptionsRequested(data=LiveSessionRef(session_id=live["id"]))
            await outbox.send(session, [outbox.outgoing(traced(event, call.trace))])
        return await live_sessions.change(session, live, "started", LiveStatus.RECORDING)


async def stop(call: Call, id: UUID, wanted: StopRequest) -> Row:
    async with call.transaction() as session:
        live = await _lock(session, id)
        if live["status"] == LiveStatus.DISCARDED:
            raise Problem(409, "session_discarded", "The session has been discarded.")
        is_recording = live["status"] == LiveStatus.RECORDING
        # A repeat must not hide that chunks came too late, as after a stop for being idle.
        gaps = _gaps(live, wanted) if is_recording or not wanted.allow_gaps else []
        if not is_recording:
            return live
        redrive_seconds = call.backend.settings.redrive_seconds
        return await live_sessions.stop(session, live, "stopped", gaps, redrive_seconds)


async def discard(call: Call, id: UUID) -> None:
    """Each step can be repeated, so a repeat finishes what an earlier request began."""
    async with call.transaction() as session:
        live = await _lock(session, id)
        if live["status"] != LiveStatus.DISCARDED:
            seconds = call.backend.settings.redrive_seconds
            await live_sessions.discard(session, live, "discarded", seconds)
    if live["recording_id"]:
        with suppress(Problem):  # It is deleted already.
            await erase(call, live["recording_id"])
    await remove_chunks(call.fetch, id)


async def _lock(session: Session, id: UUID) -> Row:
    if live := await live_sessions.lock(session, id):
        return live
    raise Problem.not_found("live session")


async def _require_room(call: Call, session: Session, wanted: LiveSessionRequest) -> None:
    await session.execute(sql.take_turns, *call.owner)
    (standing,) = await session.fetch(sql.standing, *call.owner, wanted.external_id)
    if standing["open"] >= (most := call.backend.settings.live_max_sessions):
        detail = f"A user may have {most} live sessions at a time. Stop or discard one."
        raise Problem(409, "too_many_live_sessions", detail)
    if standing["is_taken"]:
        detail = "A recording or a live session has this external_id. Use that one, or delete it."
        raise Problem(409, "external_id_taken", detail)
    if standing["has_budget"]:
        providers = await call.request.app[REQUESTER].providers()
        if (
            not budgets.can_be_free(wanted.options, providers)
            and await budgets.lock_seconds_left(session, call.caller.org_id) <= 0
        ):
            raise budget_exceeded()


def _gaps(live: Row, wanted: StopRequest) -> list[Gap]:
    highest = live["end_sequence"] - 1
    last = highest if wanted.last_sequence is None else wanted.last_sequence
    if last < highest:
        detail = f"Chunk {highest} is stored, so {last} is not the last. Give {highest} or higher."
        raise Problem(409, "chunks_after_last", detail)
    stored_gaps = [gap for gap in live["missing"] if gap[0] < highest]
    gaps = ledger.gaps_through(stored_gaps, highest + 1, last)
    if ledger.count(gaps) > ledger.MOST_MISSING:
        message = f"The highest chunk is {highest}, and {ledger.MOST_MISSING:,} may be missing."
        raise Problem.in_field("last_sequence", message, "sequence_too_far")
    if gaps and not wanted.allow_gaps:
        remedy = (
            "Send them and stop again, or stop with allow_gaps."
            if live["status"] == LiveStatus.RECORDING
            else "The session was stopped without them."
        )
        detail = f"Chunks are missing: {ledger.in_words(gaps)}. {remedy}"
        raise Problem(409, "chunks_missing", detail, missing=gaps)
    return gaps
