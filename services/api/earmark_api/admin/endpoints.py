"""The routes under `/v1/admin`. They see every org."""

from collections.abc import Awaitable
from typing import TypeVar
from uuid import UUID

from earmark_api.admin import dead_letters, receipts, transcriptions
from earmark_api.admin.errors import NotFound
from earmark_api.admin.status import system_status
from earmark_api.auth.callers import Role
from earmark_api.http.audit import read_audit_log
from earmark_api.http.call import Call
from earmark_api.http.routing import Routes
from earmark_api.problems import Problem
from earmark_contracts.api.admin_audit import AuditEntry
from earmark_contracts.api.admin_dead_letters import (
    DeadLetter,
    DeadLetterDetail,
    DeadLetterFilter,
    DeadLetterGroup,
    DeadLetterResolution,
    DeadLettersQuery,
    DiscardRequest,
    ReplayRequest,
)
from earmark_contracts.api.admin_receipts import (
    Receipt,
    ReceiptDetail,
    ReceiptsQuery,
    Reverification,
    ReverifyRequest,
)
from earmark_contracts.api.admin_status import SystemStatus
from earmark_contracts.api.admin_transcriptions import AllTranscriptionsQuery, TranscriptionSummary
from earmark_contracts.api.pages import Page, PageQuery

Result = TypeVar("Result")
routes = Routes("Operators", Role.OPERATOR)


@routes.get("/v1/admin/status")
async def get_status(call: Call) -> SystemStatus:
    """Read the backlog, the failures by cause and each provider's state"""
    return await system_status(call.backend.system)


@routes.get("/v1/admin/transcriptions")
async def list_all_transcriptions(
    call: Call, query: AllTranscriptionsQuery
) -> Page[TranscriptionSummary]:
    """List or find any user's transcriptions, newest first

    With `q`, a page has up to `limit` recordings, with every transcription of each.
    """
    rows, next_cursor = await transcriptions.find(call.backend.system, query)
    items = [TranscriptionSummary(**row) for row in rows]
    return Page[TranscriptionSummary](items=items, next_cursor=next_cursor)


@routes.get("/v1/admin/audit-log")
async def list_audit_log(call: Call, query: PageQuery) -> Page[AuditEntry]:
    """List who did what, newest first

    It has every action in the console, operators' changes, and API keys created or revoked.
    """
    return await read_audit_log(call.backend.system, query)


@routes.get("/v1/admin/dead-letters")
async def list_dead_letters(call: Call, query: DeadLettersQuery) -> Page[DeadLetter]:
    """List dead letters, newest first"""
    return await dead_letters.page(call.backend.system, query)


@routes.get("/v1/admin/dead-letter-causes")
async def list_dead_letter_causes(call: Call, query: DeadLetterFilter) -> Page[DeadLetterGroup]:
    """Count the pending dead letters by topic and cause"""
    return Page[DeadLetterGroup](items=await dead_letters.by_cause(call.backend.system, query))


@routes.post("/v1/admin/dead-letters/replay", errors=[404])
async def replay_dead_letters(call: Call, body: ReplayRequest) -> DeadLetterResolution:
    """Replay pending dead letters

    Each goes back to its topic with a full budget of tries, and a transcription that it failed is
    reopened. Nothing comes of one whose work is done, cancelled or superseded.
    """
    return await _or_404(dead_letters.replay(call.backend.system, body, call.caller.user_id))


@routes.post("/v1/admin/dead-letters/discard", errors=[404])
async def discard_dead_letters(call: Call, body: DiscardRequest) -> DeadLetterResolution:
    """Discard pending dead letters

    A transcription that one of them failed stays failed.
    """
    return await _or_404(dead_letters.discard(call.backend.system, body, call.caller.user_id))


@routes.get("/v1/admin/dead-letters/{id}")
async def get_dead_letter(call: Call, id: UUID) -> DeadLetterDetail:
    """Read a dead letter, with the start of its key and value"""
    return await _or_404(dead_letters.one(call.backend.system, id))


@routes.get("/v1/admin/receipts")
async def list_receipts(call: Call, query: ReceiptsQuery) -> Page[Receipt]:
    """List what providers have sent, newest first"""
    return await receipts.page(call.backend.system, query)


@routes.post("/v1/admin/receipts/reverify", errors=[404])
async def reverify_receipts(call: Call, body: ReverifyRequest) -> Reverification:
    """Check receipts again, with the secrets that the supervisor has now

    Only one that is rejected, unmatched, ignored or malformed gets a new verdict.
    """
    return await _or_404(receipts.reverify(call.backend.system, body))


@routes.get("/v1/admin/receipts/{id}")
async def get_receipt(call: Call, id: UUID) -> ReceiptDetail:
    """Read a receipt, with the reason for its verdict and the start of its body"""
    return await _or_404(receipts.one(call.backend.system, id))


async def _or_404(work: Awaitable[Result]) -> Result:
    try:
        return await work
    except NotFound as error:
        raise Problem(404, "not_found", str(error)) from None
