"""Requesting, following and cancelling transcriptions."""

import json
from functools import partial
from typing import Any
from uuid import UUID

from earmark_api.http.call import Call
from earmark_api.http.routing import Created, Routes
from earmark_api.problems import Problem
from earmark_api.recordings.fetching import take_in_from_url
from earmark_api.transcriptions.long_polls import LONG_POLLS
from earmark_api.transcriptions.orders import Order, differing, options_differ
from earmark_api.transcriptions.requesting import REQUESTER
from earmark_api.transcriptions.retrying import waive_unknown_outcome
from earmark_contracts.api.pages import Page
from earmark_contracts.api.recordings import RecordingLabels
from earmark_contracts.api.transcriptions import (
    HistoryEntry,
    Transcription,
    TranscriptionOptions,
    TranscriptionRequest,
    TranscriptionsQuery,
    WaitQuery,
)
from earmark_contracts.status import Cause, Status
from earmark_core.health.waits import first_wait, read_waits
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.records import ending

sql = Queries(__file__)
routes = Routes("Transcriptions")
_MAY_WAIT = (Status.QUEUED, Status.PROCESSING, Status.FAILED)
_COMMON = (None, Status.COMPLETED)


@routes.post("/v1/transcriptions", errors=[402, 404, 409])
async def create_transcription(
    call: Call, body: TranscriptionRequest
) -> Created[Transcription] | Transcription:
    """Request a transcription

    While the recording has one under way or completed, the answer is that one, with 200, and with
    the warning `options_differ` if it has other options. So a recording is paid for once, however
    many requests race. `replace` asks for a new one.
    """
    await call.request.app[REQUESTER].check(body.options)
    recording_id = body.recording_id
    if recording_id is None:
        fetched = await take_in_from_url(call, "audio_url", body.audio_url or "", RecordingLabels())
        recording_id = fetched["id"]
    row, is_new = await place_order(call, recording_id, body)
    if is_new:
        providers = await call.request.app[REQUESTER].providers()
        wait = first_wait(has_providers=any(each.position is not None for each in providers))
        transcription = as_transcription(row).model_copy(update={"waiting_for": wait})
    else:
        [transcription] = await with_waits(call, [row])
    if names := differing(body, row):
        transcription.warnings.append(options_differ(names))
    return Created(transcription, f"/v1/transcriptions/{row['id']}") if is_new else transcription


@routes.get("/v1/transcriptions")
async def list_transcriptions(call: Call, query: TranscriptionsQuery) -> Page[Transcription]:
    """List your transcriptions, newest first"""
    org_id, user_id = call.caller.org_id, call.caller.user_in(query.scope)
    page, is_rare = (query.before, query.limit, query.status), query.status not in _COMMON
    if query.recording_id:
        rows = await call.fetch(sql.page_of_recording, org_id, user_id, *page, query.recording_id)
    elif user_id is None:
        rows = await call.fetch(
            sql.org_page_not_completed if is_rare else sql.org_page, org_id, *page
        )
    else:
        rows = await call.fetch(
            sql.page_not_completed if is_rare else sql.page, org_id, user_id, *page
        )
    return Page[Transcription].of(await with_waits(call, rows), query)


@routes.get("/v1/transcriptions/{id}")
async def get_transcription(call: Call, id: UUID, query: WaitQuery) -> Transcription:
    """Read a transcription, or wait for it to end"""
    row = await find_transcription(call, sql.one, id, query.wait)
    return (await with_waits(call, [row]))[0]


@routes.get("/v1/transcriptions/{id}/history")
async def get_history(call: Call, id: UUID) -> Page[HistoryEntry]:
    """Read all that happened to a transcription, oldest first"""
    row = await find_transcription(call, sql.history, id)
    return Page[HistoryEntry](items=_encodable(row["entries"]))


@routes.post("/v1/transcriptions/{id}/cancel")
async def cancel_transcription(call: Call, id: UUID) -> Transcription:
    """Cancel a transcription

    Cancelling it again changes nothing. One that has completed or failed gets a 409.
    """
    await call.find("transcription", sql.one, id, to_change=True, operators=True)
    database = call.backend.system if call.caller.is_operator else call
    async with database.transaction() as session:
        await ending.cancel(session, [id], call.trace, call.client_session_id)
    row = await find_transcription(call, sql.one, id)
    if row["status"] != Status.CANCELLED:
        raise Problem(409, "already_ended", f"The transcription has already {row['status']}.")
    call.recording_id = row["recording_id"]
    return as_transcription(row)


@routes.post("/v1/transcriptions/{id}/retry")
async def retry_transcription(call: Call, id: UUID) -> Transcription:
    """Stop waiting on an unknown outcome, and submit again now

    The provider may bill both attempts. A transcription that waits on no such outcome gets a 409.
    """
    row = await call.find("transcription", sql.one, id, to_change=True, operators=True)
    database = call.backend.system if call.caller.is_operator else call
    async with database.transaction() as session:
        await waive_unknown_outcome(session, id)
    call.recording_id = row["recording_id"]
    return (await with_waits(call, [await find_transcription(call, sql.one, id)]))[0]


async def place_order(
    call: Call, recording_id: UUID, requested: TranscriptionOptions
) -> tuple[Row, bool]:
    """The recording's current transcription, and whether this call made it."""
    order = Order(call.caller, recording_id, requested, call.trace, call.client_session_id)
    row = await call.request.app[REQUESTER].place(order)
    call.recording_id = recording_id
    return row, row["id"] == order.id


async def find_transcription(call: Call, query: str, id: UUID, wait: float = 0) -> Row:
    """Takes a query as `Call.find` does. To wait, it must select `id` and `status` too."""
    read = partial(call.find, "transcription", query, id, operators=True, grouped=bool(wait))
    if not wait:
        return await read()
    long_polls = call.request.app[LONG_POLLS]
    with long_polls.cap.holding(call.owner):
        return await long_polls.wait(id, wait, read, call.is_abandoned)


async def with_waits(call: Call, rows: list[Row]) -> list[Transcription]:
    """For rows that the caller may see."""
    open_to_change = [row["id"] for row in rows if row["status"] in _MAY_WAIT]
    waits = await read_waits(call.backend.system, open_to_change)
    return [
        as_transcription(row).model_copy(update={"waiting_for": waits.get(row["id"])})
        for row in rows
    ]


def as_transcription(row: Row) -> Transcription:
    failed = row["status"] == Status.FAILED and row["error_code"]
    error = Cause(code=row["error_code"], message=row["error_message"] or "") if failed else None
    progress = 1 if row["status"] == Status.COMPLETED else row["progress"]
    return Transcription.model_validate({**row, "error": error, "progress": progress})


def _encodable(entries: Any) -> Any:
    """A provider's error text may hold lone surrogates, which UTF-8 cannot."""
    return json.loads(json.dumps(entries, ensure_ascii=False).encode(errors="replace"))
