"""Storing what a provider sent, with the message that asks for its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_contracts.events import ReceiptRef, ReceiptStored
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
LARGEST_BODY = 128 * 2**20


@dataclass(slots=True)
class NewReceipt:
    source: Literal["webhook", "poll", "response"]
    body: bytes | bytearray
    signature: bytes | None = None
    content_encoding: str | None = None
    traceparent: str | None = None
    attempt_id: UUID | None = None
    """Only for a result that Earmark fetched itself."""
    received_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    id: UUID = field(default_factory=uuid7)


async def store_receipts(
    session: Session, receipts: Sequence[NewReceipt], redrive_seconds: float
) -> None:
    """One statement, so it needs no transaction around it."""
    await session.for_rows(sql.store, map(_row, receipts), ReceiptStored.topic, redrive_seconds)
    outbox.wake(session, [ReceiptStored.topic] if receipts else [])


def _row(receipt: NewReceipt) -> tuple[object, ...]:
    stored = ReceiptStored(data=ReceiptRef(receipt_id=receipt.id), traceparent=receipt.traceparent)
    message = outbox.outgoing(stored)
    return (
        *(receipt.id, receipt.source, receipt.body, receipt.signature, receipt.content_encoding),
        *(receipt.traceparent, receipt.attempt_id, receipt.received_at),
        *(message.key, message.value, message.headers),
    )
