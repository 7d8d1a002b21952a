"""The webhook route. It reads nothing in a body and holds no secret."""

import asyncio
from datetime import UTC, datetime
from http import HTTPStatus

from aiohttp import web
from aiohttp.http import HttpProcessingError

from earmark_contracts import assemblyai, signature
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.text import storable
from earmark_core.records.receipts import LARGEST_BODY, NewReceipt
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_ingest.in_flight import SMALL_BYTES, Body, CrowdedOut, InFlight

BYTES_IN_FLIGHT = 2 * 2**30
READ_SECONDS = 120
_RECEIVED = b'{"status": "received"}'


class _Refused(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail


class Webhook:
    def __init__(self, writer: GroupCommit[NewReceipt], tracer: Tracer) -> None:
        self._writer = writer
        self._tracer = tracer
        self._in_flight = InFlight(BYTES_IN_FLIGHT)

    async def receive(self, request: web.Request) -> web.Response:
        arrived_at, content = datetime.now(UTC), request.content
        try:
            if content.is_eof() and content.total_bytes <= SMALL_BYTES and not content.exception():
                # It came whole with its headers, so it is never in flight.
                await self._store(request, content.read_nowait(), arrived_at)
            else:
                await self._receive_slowly(request, arrived_at)
        except CrowdedOut:
            return _problem(request, _Refused(503, "Too many webhooks are arriving at once."))
        except _Refused as refusal:
            return _problem(request, refusal)
        return web.Response(body=_RECEIVED, content_type="application/json")

    async def _receive_slowly(self, request: web.Request, arrived_at: datetime) -> None:
        async with self._in_flight.holding(_header_of(request) in request.headers) as body:
            await self._read(request, body)
            async with self._in_flight.loading(body) as whole:
                await self._store(request, whole, arrived_at)

    async def _read(self, request: web.Request, body: Body) -> None:
        """Counts bytes as they come, so that a claimed length reserves nothing."""
        announced = request.content_length or 0
        try:
            async with asyncio.timeout(READ_SECONDS):
                while announced <= LARGEST_BODY and (chunk := await request.content.readany()):
                    self._in_flight.add(body, chunk)
                    announced = max(announced, body.size)
        except TimeoutError:
            raise _Refused(408, f"The body did not arrive within {READ_SECONDS} s.") from None
        except (OSError, HttpProcessingError, web.RequestPayloadError):
            raise _Refused(400, "The body was cut short.") from None
        if announced > LARGEST_BODY:
            raise _Refused(413, f"A webhook may be {LARGEST_BODY // 2**20} MiB at most.")

    async def _store(
        self, request: web.Request, body: bytes | bytearray, arrived_at: datetime
    ) -> None:
        encoding = request.headers.get("Content-Encoding")
        with self._tracer.span("receive webhook", Trace.from_headers(request.headers)) as trace:
            receipt = NewReceipt(
                "webhook",
                body,
                signature=_signature(request),
                content_encoding=encoding and storable(encoding, 64),
                traceparent=trace.traceparent,
                received_at=arrived_at,
            )
            try:
                await self._writer.add(receipt)
            except DatabaseUnavailable:
                raise _Refused(503, "The webhook cannot be stored just now.") from None


def _header_of(request: web.Request) -> str:
    return assemblyai.HEADER if request.path == assemblyai.ROUTE else signature.HEADER


def _signature(request: web.Request) -> bytes | None:
    header = request.headers.get(_header_of(request))
    given = None if header is None else header.encode(errors="surrogateescape")
    return assemblyai.SCHEME + (given or b"") if request.path == assemblyai.ROUTE else given


async def no_such_route(request: web.Request) -> web.Response:
    routes = f"/v1/webhooks/elevenlabs or {assemblyai.ROUTE}"
    detail = f"This is Earmark's ingest, which takes only a POST to {routes}."
    return _problem(request, _Refused(404, detail))


def _problem(request: web.Request, refusal: _Refused) -> web.Response:
    problem = {
        "type": "about:blank",
        "title": HTTPStatus(refusal.status).phrase,
        "status": refusal.status,
        "detail": refusal.detail,
        "instance": request.path,
    }
    return web.json_response(
        problem,
        status=refusal.status,
        content_type="application/problem+json",
        headers={"Retry-After": "5"} if refusal.status == 503 else None,
    )
