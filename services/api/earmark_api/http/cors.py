"""Letting pages on chosen origins call the API. Tokens are sent by hand, so no cookies go."""

import re
from collections.abc import Sequence

from aiohttp import web
from aiohttp.typedefs import Handler

_ALLOW_HEADERS = "Access-Control-Allow-Headers"
_OF_OPENAI = re.compile(r"\b(?:x-stainless|openai)-[a-z-]+", re.IGNORECASE | re.ASCII)
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST, PUT, PATCH, DELETE",
    _ALLOW_HEADERS: (
        "Authorization, Client-Session-Id, Content-Type, Idempotency-Key, Range, "
        "traceparent, tracestate, Tus-Resumable, Upload-Length, Upload-Metadata, Upload-Offset, "
        "X-HTTP-Method-Override, X-Request-ID, X-Requested-With"
    ),
    "Access-Control-Max-Age": "7200",
}
_EXPOSED = (
    "Content-Range, Idempotent-Replayed, Location, RateLimit-Limit, RateLimit-Remaining, "
    "RateLimit-Reset, Retry-After, Earmark-Transcription-Id, Earmark-Warnings, x-should-retry, "
    "Tus-Extension, Tus-Max-Size, Tus-Resumable, Tus-Version, Upload-Expires, Upload-Length, "
    "Upload-Metadata, Upload-Offset"
)


def allow_origins(app: web.Application, origins: Sequence[str]) -> None:
    allowed = {origin.rstrip("/").lower() for origin in origins}

    def allowed_origin(request: web.Request) -> str | None:
        origin = request.headers.get("Origin", "")
        return "*" if "*" in allowed else origin if origin in allowed else None

    @web.middleware
    async def answer_preflight(request: web.Request, handler: Handler) -> web.StreamResponse:
        asks = request.method == "OPTIONS" and "Access-Control-Request-Method" in request.headers
        if asks and allowed_origin(request):
            # OpenAI's SDK describes itself in headers whose names change between its releases.
            asked = request.headers.get("Access-Control-Request-Headers", "")
            allowed_headers = ", ".join([_PREFLIGHT[_ALLOW_HEADERS], *_OF_OPENAI.findall(asked)])
            return web.Response(status=204, headers=_PREFLIGHT | {_ALLOW_HEADERS: allowed_headers})
        return await handler(request)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.add("Vary", "Origin")
        if origin := allowed_origin(request):
            response.headers["Access-Control-Allow-Origin"] = origin
            response.headers["Access-Control-Expose-Headers"] = _EXPOSED

    if allowed:
        app.middlewares.append(answer_preflight)
        app.on_response_prepare.append(add_headers)
