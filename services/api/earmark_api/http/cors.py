"""Letting pages on chosen origins call the API. Tokens are sent by hand, so no cookies go."""

from collections.abc import Sequence

from aiohttp import web
from aiohttp.typedefs import Handler

_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST, PATCH, DELETE",
    "Access-Control-Allow-Headers": (
        "Authorization, Client-Session-Id, Content-Type, Idempotency-Key, Range, "
        "traceparent, tracestate"
    ),
    "Access-Control-Max-Age": "7200",
}
_EXPOSED = (
    "Content-Range, Idempotent-Replayed, Location, RateLimit-Limit, RateLimit-Remaining, "
    "RateLimit-Reset, Retry-After"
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
            return web.Response(status=204, headers=_PREFLIGHT)
        return await handler(request)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.add("Vary", "Origin")
        if origin := allowed_origin(request):
            response.headers["Access-Control-Allow-Origin"] = origin
            response.headers["Access-Control-Expose-Headers"] = _EXPOSED

    if allowed:
        app.middlewares.append(answer_preflight)
        app.on_response_prepare.append(add_headers)
