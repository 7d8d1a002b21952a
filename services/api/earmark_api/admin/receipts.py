"""Finding receipts, explaining their verdicts, and having them checked again."""

import asyncio
import time
import zlib
from collections import Counter
from contextlib import suppress
from uuid import UUID

from earmark_api.admin.errors import NotFound, require_found
from earmark_api.admin.excerpts import EXCERPT_BYTES, excerpt
from earmark_contracts import assemblyai
from earmark_contracts.api.admin import MOST_ITEMS
from earmark_contracts.api.admin_receipts import (
    STRAY_VERDICTS,
    Receipt,
    ReceiptDetail,
    ReceiptFilter,
    ReceiptsQuery,
    Reverification,
    ReverifyRequest,
    SignatureFacts,
    Verdict,
)
from earmark_contracts.api.pages import Page
from earmark_contracts.events import ReceiptRef, ReceiptStored
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries

_POLL_SECONDS = 0.1
_LONGEST_TIMESTAMP = 15
_SECRET_CURE = (
    "Set ELEVENLABS_WEBHOOK_SECRET to the webhook's secret, restart the supervisor, and run "
    "`earmark receipts reverify --all`."
)
_CLOCK_CURE = "The signature is right, but its time is not. Check the clock of ingest's machine."
# By how a verdict's reason begins.
_ADVICE = {
    "no secret matches": f"The secret is wrong, or a proxy changed the body. {_SECRET_CURE}",
    "no webhook secret": _SECRET_CURE,
    "no signature header": "A stranger sent it, or a proxy drops the ElevenLabs-Signature header.",
    "the header": "A stranger sent it, or a proxy changes the ElevenLabs-Signature header.",
    "AssemblyAI's token": (
        "Give kickoff and the supervisor the same ASSEMBLYAI_WEBHOOK_SECRET, restart them, and run "
        "`earmark receipts reverify --all`."
    ),
    "AssemblyAI's": "A stranger sent it, or a proxy drops the Earmark-Attempt-Token header.",
    "stale": _CLOCK_CURE,
    "early": _CLOCK_CURE,
    "no attempt": (
        "It is likely another application's result. Give each its own webhook, and set "
        "ELEVENLABS_WEBHOOK_ID."
    ),
}

sql = Queries(__file__)


async def page(database: Database, query: ReceiptsQuery) -> Page[Receipt]:
    rows = await database.fetch(
        _among_matching(sql.page), *_arguments(query), query.before, query.limit
    )
    return Page[Receipt].of([Receipt(**row) for row in rows], query)


async def one(database: Database, id: UUID) -> ReceiptDetail:
    for row in await database.fetch(sql.one, id, 2 * EXCERPT_BYTES):
        return ReceiptDetail(
            **row,
            advice=advice_on(row["reason"]),
            signature=_facts_of_header(row),
            body=excerpt(_readable_start(row), row["size_bytes"]),
        )
    raise NotFound("receipt", id)


def advice_on(reason: str | None) -> str | None:
    return next((text for start, text in _ADVICE.items() if (reason or "").startswith(start)), None)


async def reverify(database: Database, request: ReverifyRequest) -> Reverification:
    """Withdraws the verdicts. The supervisor, which alone has the secrets, gives the new ones."""
    if not request.ids and not request.verdict:
        request = request.model_copy(update={"verdict": Verdict.REJECTED})
    async with database.transaction() as session:
        existing = await session.fetch(sql.verdicts, request.ids)
        require_found("receipt", request.ids, (row["id"] for row in existing))
        withdrawn = await session.fetch(
            _among_matching(sql.withdraw), *_arguments(request), request.ids, STRAY_VERDICTS
        )
        await outbox.send(session, [_ask_for_verdict(row) for row in withdrawn])
    ids = request.ids or [row["id"] for row in withdrawn]
    deadline = time.monotonic() + request.wait
    while time.monotonic() < deadline and await database.fetch(sql.any_pending, ids):
        await asyncio.sleep(_POLL_SECONDS)
    rows = await database.fetch(sql.verdicts, ids)
    return Reverification(
        count=len(withdrawn),
        verdicts=Counter(row["verdict"] for row in rows),
        items=[Receipt(**row) for row in rows[:MOST_ITEMS]],
    )


def _ask_for_verdict(row: Row) -> outbox.Outgoing:
    receipt = ReceiptRef(receipt_id=row["id"])
    return outbox.outgoing(ReceiptStored(data=receipt, traceparent=row["traceparent"]))


def _facts_of_header(row: Row) -> SignatureFacts | None:
    if row["header"] is None:
        return None
    if row["header"].startswith(assemblyai.SCHEME):
        if not row["header"].removeprefix(assemblyai.SCHEME).strip():
            return None
        return SignatureFacts(timestamp=None, age_seconds=None, signatures=1, scheme="assemblyai")
    elements = [element.partition(b"=") for element in row["header"].split(b",")]
    stated = next((value.strip() for name, _, value in elements if name.strip() == b"t"), b"")
    timestamp = int(stated) if stated.isdigit() and len(stated) <= _LONGEST_TIMESTAMP else None
    return SignatureFacts(
        timestamp=timestamp,
        age_seconds=None if timestamp is None else int(row["received_at"].timestamp()) - timestamp,
        signatures=sum(name.strip() == b"v0" for name, _, _ in elements),
    )


def _readable_start(row: Row) -> bytes | None:
    start: bytes | None = row["body_start"]
    if start and (row["content_encoding"] or "").lower() in ("gzip", "deflate"):
        with suppress(zlib.error):
            return zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(start, EXCERPT_BYTES + 1)
    return start


def _among_matching(query: str) -> str:
    return f"{sql.matching}\n{query}"


def _arguments(it: ReceiptFilter) -> tuple[object, ...]:
    return it.verdict, it.transcription_id, it.since, it.until
