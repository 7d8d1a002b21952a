"""Around every request: a span, a line in the log, and problem details for whatever goes wrong."""

import re
import time
from collections.abc import Callable
from http import HTTPStatus

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic_core import to_json

from earmark_api.problems import Problem
from earmark_contracts.api.problems import PROBLEM_JSON, ProblemDetails
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.text import storable
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_core.storage import StorageUnavailable

TRACE = web.RequestKey("trace", Trace)
EXTRA_HEADERS = web.RequestKey("extra_headers", dict[str, str])
"""Headers for the request's response, whichever that turns out to be."""
ERROR_FORMATS = web.AppKey("error_formats", dict[str, Callable[[Problem], web.Response]])
"""By the start of a path: how to refuse there, in place of problem details."""
_UPLOAD_SECRET = re.compile("(?<=/v1/uploads/)[^/]+")

log = structlog.get_logger()


def observed(tracer: Tracer) -> Middleware:
    @web.middleware
    async def observe(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path in ("/healthz", "/readyz"):
            return await _answer(request, handler)
        started = time.monotonic()
        resource = request.match_info.route.resource
        name = f"{request.method} {resource.canonical}" if resource else "unknown route"
        with tracer.span(name, Trace.from_headers(request.headers)) as request[TRACE]:
            response = await _answer(request, handler)
        status = response.status
        write: Callable[..., object] = log.debug if status < 400 else log.info
        write(
            "request",
            method=request.method,
            path=_UPLOAD_SECRET.sub("{secret}", request.rel_url.raw_path),
            status=status,
            milliseconds=round((time.monotonic() - started) * 1000),
            traceparent=request[TRACE].traceparent,
        )
        return response

    return observe


async def add_extra_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(request.get(EXTRA_HEADERS, {}))
    response.headers["X-Content-Type-Options"] = "nosniff"


async def _answer(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPError as error:
        problem = _from_router(request, error)
    except web.HTTPException:
        raise
    except Problem as refusal:
        problem = refusal
    except (DatabaseUnavailable, StorageUnavailable) as outage:
        log.warning("a store is unavailable", error=outage)
        store = "database" if isinstance(outage, DatabaseUnavailable) else "audio store"
        detail = f"The {store} is unavailable. Try again shortly."
        problem = Problem(503, "unavailable", detail, headers={"Retry-After": "2"})
    except Exception:
        trace = request.get(TRACE)
        log.exception("request crashed", traceparent=trace and trace.traceparent)
        if request.writer.output_size:
            # A response has begun, and only cutting it off can still say that it failed.
            raise
        problem = Problem(500, "internal_error", "Earmark failed. Its log has the cause.")
    return _response(request, problem)


def _from_router(request: web.Request, error: web.HTTPError) -> Problem:
    code = HTTPStatus(error.status).phrase.lower().replace(" ", "_")
    if allowed := error.headers.get("Allow"):
        detail = f"This route takes {allowed}, not {request.method}."
        return Problem(error.status, code, detail, headers={"Allow": allowed})
    if request.match_info.http_exception:
        return Problem(error.status, code, "There is no such route. /docs lists them.")
    return Problem(error.status, code, error.text or error.reason)


def _response(request: web.Request, problem: Problem) -> web.Response:
    for prefix, respond in request.app.get(ERROR_FORMATS, {}).items():
        if request.path.startswith(prefix):
            return respond(problem)
    details = ProblemDetails(
        type=f"urn:earmark:problem:{problem.code}",
        title=HTTPStatus(problem.status).phrase,
        status=problem.status,
        detail=problem.detail,
        instance=storable(request.rel_url.raw_path),
        code=problem.code,
        errors=problem.errors,
    )
    body = to_json(dict(details) | problem.extensions)
    return web.Response(
        status=problem.status, body=body, content_type=PROBLEM_JSON, headers=problem.headers
    )
