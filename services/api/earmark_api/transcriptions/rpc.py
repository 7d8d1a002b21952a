"""The same work in the shape that clients of an RPC gateway expect."""

from uuid import UUID

from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.dispatch import JSON
from earmark_api.http.routing import Routes
from earmark_api.problems import Problem
from earmark_api.transcriptions.orders import differing, options_differ
from earmark_api.transcriptions.requesting import REQUESTER
from earmark_api.transcriptions.routes import as_transcription, place_order
from earmark_contracts.api.gateway import (
    GatewayDone,
    GatewayQuery,
    GatewayRequest,
    GatewayTask,
    GatewayTranscript,
)
from earmark_contracts.status import Status
from earmark_core.postgres.queries import Queries
from earmark_core.speech.stored_transcripts import inflated

sql = Queries(__file__)
routes = Routes("Gateway")


@routes.post("/rpc/request_transcription", errors=[402, 404, 409])
async def request_transcription(call: Call, body: GatewayRequest) -> GatewayTask | GatewayDone:
    """Request a recording's transcription, unless it has one"""
    await call.request.app[REQUESTER].check(body.options)
    row, is_new = await place_order(call, await _recording_id(call, body), body)
    warnings = as_transcription(row).warnings
    if names := differing(body, row):
        warnings.append(options_differ(names))
    if row["status"] == Status.COMPLETED:
        return GatewayDone(recording_transcript_id=row["id"], warnings=warnings)
    return GatewayTask(
        status="started" if is_new else "in_progress",
        recording_transcription_task_id=row["id"],
        warnings=warnings,
    )


@routes.get("/rpc/get_recording_transcript", errors=[404], produces={JSON: GatewayTranscript})
async def get_recording_transcript(call: Call, query: GatewayQuery) -> web.Response:
    """Read a recording's transcript, which is null until there is one"""
    row = await call.find("recording", sql.transcript, await _recording_id(call, query))
    transcript = await inflated(row["body_gzip"]) if row["body_gzip"] else b"null"
    return web.Response(body=b'{"transcript":%b}' % transcript, content_type=JSON)


async def _recording_id(call: Call, query: GatewayQuery) -> UUID:
    name = query.profile_cue_recording_id
    try:
        id = UUID(name)
    except ValueError:
        id = None
    if found := await call.fetch(sql.recording, *call.owner, id, name):
        return found[0]["id"]  # type: ignore[no-any-return]
    raise Problem.not_found("recording")
