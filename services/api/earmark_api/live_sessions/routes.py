"""The routes of live sessions."""

from functools import partial
from uuid import UUID

from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.reading import received
from earmark_api.http.routing import Accepted, Created, Routes
from earmark_api.live_sessions import lifecycle
from earmark_api.live_sessions.committing import COMMITTER
from earmark_api.problems import Problem
from earmark_api.transcriptions.long_polls import LONG_POLLS
from earmark_api.transcriptions.requesting import REQUESTER
from earmark_contracts.api.live_sessions import (
    LiveHistoryEntry,
    LiveSession,
    LiveSessionRequest,
    LiveSessionsQuery,
    SegmentsQuery,
    StopRequest,
)
from earmark_contracts.api.pages import Page
from earmark_contracts.api.transcriptions import WaitQuery
from earmark_contracts.live import (
    FRAME_BYTES,
    AudioFrame,
    Encoding,
    LiveStatus,
    NoticeCode,
    Segment,
)
from earmark_contracts.live_frames import Ack
from earmark_contracts.status import Cause
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.records.live_chunks import read_chunks

sql = Queries(__file__)
routes = Routes("Live sessions")
_BINARY = "application/octet-stream"
_STATUSES = {NoticeCode.SEQUENCE_TOO_FAR: 422, NoticeCode.SESSION_FULL: 413}


@routes.post("/v1/live-sessions", errors=[402])
async def start_live_session(call: Call, body: LiveSessionRequest) -> Created[LiveSession]:
    """Start a live session

    Send its audio on `/ws?live_session_id=ID`, which also gives the captions, or by PUT.
    """
    await call.request.app[REQUESTER].check(body.options)
    live = await lifecycle.start(call, body)
    call.recording_id = live["id"]
    return Created(as_session(live), f"/v1/live-sessions/{live['id']}")


@routes.get("/v1/live-sessions")
async def list_live_sessions(call: Call, query: LiveSessionsQuery) -> Page[LiveSession]:
    """List your live sessions, newest first

    Discarded ones are left out, unless they are asked for.
    """
    page = query.before, query.limit, query.status
    if call.caller.user_in(query.scope) is None:
        rows = await call.fetch(sql.org_page, call.caller.org_id, *page)
    else:
        rows = await call.fetch(sql.page, *call.owner, *page)
    return Page[LiveSession].of([as_session(row) for row in rows], query)


@routes.get("/v1/live-sessions/{id}")
async def get_live_session(call: Call, id: UUID, query: WaitQuery) -> LiveSession:
    """Read a live session, or wait for it to end"""
    read, polls = partial(_find, call, id), call.request.app[LONG_POLLS]
    if not query.wait:
        return as_session(await read())
    with polls.cap.holding(call.owner):
        return as_session(await polls.wait(id, query.wait, read, call.is_abandoned, LiveStatus))


@routes.get("/v1/live-sessions/{id}/history")
async def get_live_history(call: Call, id: UUID) -> Page[LiveHistoryEntry]:
    """Read all that happened to a live session, oldest first"""
    await _find(call, id)
    rows = await call.fetch(sql.history, id)
    return Page[LiveHistoryEntry](items=[LiveHistoryEntry(**row) for row in rows])


@routes.add("PUT", "/v1/live-sessions/{id}/chunks/{sequence}", errors=[409], consumes=_BINARY)
async def put_chunk(call: Call, id: UUID, sequence: int) -> Ack:
    """Store a chunk of audio

    The body is the audio alone, of up to 1 MiB. It fills a gap, or records with no socket. A repeat
    with the same bytes changes nothing.
    """
    await find_own(call, id, to_change=True)
    if not 0 <= sequence < 2**32:
        raise Problem.in_field("sequence", "Number the chunks from 0, one by one.")
    chunk = AudioFrame.of(sequence, await _read_chunk(call.request))
    state, refusals = await call.request.app[COMMITTER].commit(id, [chunk])
    for refusal in refusals:
        raise Problem(_STATUSES.get(refusal.code, 409), refusal.code, refusal.message)
    return Ack(session_id=id, **state)


@routes.get("/v1/live-sessions/{id}/segments")
async def list_segments(call: Call, id: UUID, query: SegmentsQuery) -> Page[Segment]:
    """Read the final segments so far"""
    await _find(call, id)
    seconds = -1 if query.after_ms is None else query.after_ms / 1000
    rows = await call.fetch(sql.segments, id, int(query.cursor or 0), seconds, query.limit)
    items = [Segment(**row["body"]) for row in rows]
    cursor = str(items.pop().index) if len(items) > query.limit else None
    return Page[Segment](items=items, next_cursor=cursor)


@routes.get("/v1/live-sessions/{id}/audio", errors=[409], produces={_BINARY: None})
async def get_live_audio(call: Call, id: UUID) -> web.StreamResponse:
    """Download the chunks of a failed session

    They come as they were sent, one after the other. An ended session's audio is its recording's.
    """
    if (status := (await _find(call, id))["status"]) != LiveStatus.FAILED:
        detail = f"Only a failed session's chunks are served, and this one's status is {status}."
        raise Problem(409, "not_failed", detail)
    chunks = (audio async for _, audio in read_chunks(call.fetch, id))
    return web.Response(body=chunks, content_type=_BINARY)


@routes.post("/v1/live-sessions/{id}/stop")
async def stop_live_session(call: Call, id: UUID, body: StopRequest) -> Accepted[LiveSession]:
    """Stop a live session

    It is then composed into a recording and a transcription. Where chunks are missing, a 409 names
    them in `missing`. Stopping it again changes nothing.
    """
    await find_own(call, id, to_change=True)
    call.recording_id = id
    return Accepted(as_session(await lifecycle.stop(call, id, body)))


@routes.delete("/v1/live-sessions/{id}")
async def discard_live_session(call: Call, id: UUID) -> None:
    """Discard a live session

    Erases its audio and its captions, and the recording that it has become.
    """
    await find_own(call, id, to_change=True)
    await lifecycle.discard(call, id)


async def find_own(call: Call, id: UUID, *, to_change: bool = False) -> Row:
    """Whoever else may read a session, only its user sends it audio or ends it."""
    live = await _find(call, id, to_change=to_change)
    if live["user_id"] != call.caller.user_id:
        raise (Problem.not_yours if to_change else Problem.not_found)("live session")
    return live


def as_session(row: Row) -> LiveSession:
    rate = Encoding(row["encoding"]).bytes_a_second(row["sample_rate"], row["channels"])
    so_far = round(row["size_bytes"] / rate, 3) if rate else None
    error = row["error_code"] and Cause(code=row["error_code"], message=row["error_message"])
    derived = {"duration_seconds": row["duration_seconds"] or so_far, "error": error}
    return LiveSession.model_validate({**row, **derived})


async def _find(call: Call, id: UUID, *, to_change: bool = False) -> Row:
    return await call.find("live session", sql.one, id, to_change=to_change)


async def _read_chunk(request: web.Request) -> bytes:
    audio = bytearray()
    while max(len(audio), request.content_length or 0) <= FRAME_BYTES:
        if not request.content.at_eof():
            audio += await received(request.content.readany())
        elif audio:
            return bytes(audio)
        else:
            raise Problem(422, "empty_chunk", "The body is empty. Send the audio as the body.")
    raise Problem(413, "too_large", "A chunk may take at most 1 MiB.")
