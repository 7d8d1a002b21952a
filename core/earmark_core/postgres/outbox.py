"""Sending a message: a row, written in the transaction of the change that it announces."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from earmark_contracts.events import CONTENT_TYPE, AnyEvent, encode
from earmark_contracts.topics import TRIES_HEADER
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel

sql = Queries(__file__)


class Outgoing(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: dict[str, str]
    subject: UUID | None = None
    available_at: datetime | None = None


def outgoing(event: AnyEvent, *, at: datetime | None = None, tries: int = 0) -> Outgoing:
    headers = headers_for(event, tries)
    key = str(event.data.key).encode()
    return Outgoing(event.topic, key, encode(event), headers, event.data.subject, at)


def headers_for(event: AnyEvent | None, tries: int = 0) -> dict[str, str]:
    headers = {"content-type": CONTENT_TYPE}
    if event and event.traceparent:
        headers["traceparent"] = event.traceparent
    if event and event.tracestate:
        headers["tracestate"] = event.tracestate
    if tries:
        headers[TRIES_HEADER] = str(tries)
    return headers


async def send(session: Session, messages: Sequence[Outgoing]) -> None:
    await session.for_rows(sql.send, messages)
    wake(session, (message.topic for message in messages))


async def resend(session: Session, messages: Sequence[Outgoing]) -> None:
    """Sends those whose subject has no message waiting, so that retries keep their count."""
    sent = await session.for_rows(sql.resend, messages)
    wake(session, (row["topic"] for row in sent))


def wake(session: Session, topics: Iterable[str]) -> None:
    """For a query that writes outbox rows itself."""
    if distinct := set(topics):
        session.signal(Channel.OUTBOX, distinct)
