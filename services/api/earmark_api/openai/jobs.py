"""Finding or starting the job for a call, and waiting for its end."""

import asyncio
from uuid import UUID

from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.reading import validated
from earmark_api.openai.options import Choice, choose
from earmark_api.openai.submission import Submission
from earmark_api.problems import Problem
from earmark_api.recordings.intake import Repeat, take_in
from earmark_api.transcriptions.requesting import REQUESTER
from earmark_api.transcriptions.routes import find_transcription, place_order
from earmark_contracts.api.base import OnBehalf
from earmark_contracts.api.recordings import RecordingLabels
from earmark_contracts.status import Status
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
STOPPING = web.AppKey("openai_stopping", asyncio.Event)


async def start_or_join(call: Call, submission: Submission) -> tuple[UUID, Choice]:
    """The transcription's id. Repeats share one recording, which has one job at a time."""
    for user_id in submission.values.pop("user_id", ()):
        call.caller = call.caller.acting_for(validated(OnBehalf, {"user_id": user_id}).user_id)
    requester = call.request.app[REQUESTER]
    providers = await requester.providers()
    # A mistake before the file need not wait for gigabytes.
    choice = choose(submission.form(), submission.values, providers)

    async def repeat_key(sha256: str) -> bytes:
        nonlocal choice
        if "user_id" in submission.values:
            raise Problem.in_field("user_id", "Put it before the file, or in the query.")
        choice = choose(submission.form(), submission.values, providers)
        await requester.check(choice.requested.options)
        return choice.repeat_key(sha256)

    labels = RecordingLabels(filename=submission.filename)
    try:
        recordings = [await take_in(call, submission.chunks, lambda: labels, repeat_key)]
    except Repeat as repeat:
        recordings = await call.fetch(sql.first_recording, repeat.key, *call.owner)
    if not recordings:
        raise _just_expired()
    try:
        transcription, _ = await place_order(call, recordings[0]["id"], choice.requested)
    except Problem as refusal:
        raise (
            _just_expired() if refusal.code in ("not_found", "audio_deleted") else refusal
        ) from None
    return transcription["id"], choice


async def completed(call: Call, id: UUID, seconds: float) -> Row | None:
    """None where it is still under way after that long. Any other end is raised as a problem."""
    try:
        row = await find_transcription(call, sql.outcome, id, seconds)
    except DatabaseUnavailable:
        # An SDK spends its retries within seconds, and retries no error within a stream.
        await asyncio.sleep(1)
    else:
        if _is_completed(row):
            return row
    if call.is_abandoned():
        raise Problem(408, "abandoned", "The client left. Its transcription goes on.")
    if call.request.app[STOPPING].is_set():
        detail = "The server is restarting. Send the request again, and it joins the same job."
        raise Problem(503, "unavailable", detail, headers={"Retry-After": "1"})
    return None


def _is_completed(row: Row) -> bool:
    status = Status(row["status"])
    if status is Status.FAILED:
        detail = f"The transcription failed: {row['error_message']}"
        raise Problem(400 if row["is_audios_fault"] else 502, row["error_code"], detail)
    if status is Status.CANCELLED:
        raise Problem(409, "transcription_cancelled", "The transcription was cancelled.")
    return status is Status.COMPLETED


def _just_expired() -> Problem:
    detail = "The same audio from an earlier request was deleted just now. Send it again."
    return Problem(503, "unavailable", detail, headers={"Retry-After": "1"})
