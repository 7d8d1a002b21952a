"""A message as it came off a bus."""

from dataclasses import dataclass

from earmark_contracts.events import AnyEvent
from earmark_core.runtime.tracing import Trace


@dataclass(slots=True)
class Record:
    """The bytes, before anything is assumed of them."""

    topic: str
    key: bytes | None
    value: bytes | None
    tries: int
    """How often it has been handled and failed."""
    origin: str
    """Where it lay on the bus, which is the same when it is delivered again."""
    may_be_copy: bool = True
    """False where it is known to have come straight from the outbox."""


@dataclass(slots=True)
class Message:
    record: Record
    event: AnyEvent

    @property
    def trace(self) -> Trace | None:
        event = self.event
        return Trace.from_headers(
            {"traceparent": event.traceparent or "", "tracestate": event.tracestate or ""}
        )


def tries_in(header: str | bytes | None) -> int:
    return int(header) if header and header.isdigit() and len(header) < 9 else 0
