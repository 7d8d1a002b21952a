"""The way of a request to a page: origin, cookie, rate limit, role, CSRF token and audit log."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import TypeVar
from urllib.parse import parse_qsl, urlencode
from uuid import UUID

from aiohttp import web
from aiohttp.typedefs import Handler

from earmark_api.admin.errors import NotFound
from earmark_api.console import safety
from earmark_api.console.safety import HOME
from earmark_api.console.visit import SESSION_COOKIE, Visit, html, is_scripted, redirect
from earmark_api.http.backend import BACKEND
from earmark_api.http.downloads import READER
from earmark_api.http.reading import received
from earmark_api.problems import Problem
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.storage import StorageUnavailable

View = TypeVar("View", bound=Callable[..., Awaitable[web.Response]])
SIGN_IN = f"{HOME}/sign-in"
_VISIT = web.RequestKey("console_visit", Visit)


class Pages(list[web.RouteDef]):
    """A view takes the visit, and the ids in its path as UUIDs."""

    def __init__(self, *, for_operators: bool = False) -> None:
        self._for_operators = for_operators

    def get(self, path: str) -> Callable[[View], View]:
        return self._declare("GET", path)

    def post(self, path: str, action: str = "") -> Callable[[View], View]:
        """Each is recorded in the audit log: as `action`, or else under the view's name."""
        return self._declare("POST", path, action)

    def _declare(self, method: str, path: str, action: str = "") -> Callable[[View], View]:
        def declare(view: View) -> View:
            async def handle(request: web.Request) -> web.Response:
                visit, ids = await _admit(request, self._for_operators), _ids(request)
                if method == "GET":
                    return await view(visit, **ids)
                async with visit.audited(action or view.__name__) as visit.audit_details:
                    return await view(visit, **ids)

            self.append(web.route(method, HOME + path, as_page(handle)))
            return view

        return declare


def as_page(handler: Handler) -> Handler:
    """Gives every answer the console's headers, and a refusal the form of a page."""

    async def handle(request: web.Request) -> web.StreamResponse:
        try:
            if request.method == "POST":
                safety.require_same_origin(request)
            response = await handler(request)
        except Problem as problem:
            response = _refusal(request, problem)
        except NotFound as missing:
            response = _refusal(request, Problem(404, "not_found", str(missing)))
        except (DatabaseUnavailable, StorageUnavailable) as outage:
            store = "database" if isinstance(outage, DatabaseUnavailable) else "audio store"
            detail = f"The {store} does not answer. `earmark doctor` checks it."
            response = _refusal(request, Problem(503, "unavailable", detail))
        for name, value in safety.page_headers().items():
            response.headers.setdefault(name, value)
        return response

    return handle


async def signed_in(request: web.Request) -> Visit:
    """Raises a 401 problem unless the cookie holds a token that is good now."""
    if not (token := request.cookies.get(SESSION_COOKIE)):
        raise Problem(401, "unauthorized", "Sign in first.")
    visit = Visit(request, await request.app[BACKEND].tokens.verify(token), token=token)
    request[READER] = visit.owner
    return visit


async def read_form(request: web.Request) -> dict[str, str]:
    """Leaves an upload unread, for its view to stream."""
    if request.content_type != "application/x-www-form-urlencoded":
        return {}
    return dict(parse_qsl((await received(request.read())).decode(errors="replace")))


async def _admit(request: web.Request, for_operators: bool) -> Visit:
    visit = request[_VISIT] = await signed_in(request)
    await visit.backend.rate_limiter.admit(visit.caller)
    if for_operators and not visit.caller.is_operator:
        raise Problem(403, "forbidden", "This is for operators. Sign in with an operator's token.")
    if request.method == "POST":
        visit.form = await read_form(request)
        given = request.headers.get("X-CSRF-Token") or visit.form.get("csrf", "")
        safety.require_csrf_token(visit.token, given)
    return visit


def _ids(request: web.Request) -> dict[str, UUID]:
    try:
        return {name: UUID(text) for name, text in request.match_info.items()}
    except ValueError:
        raise Problem.not_found("page") from None


def _refusal(request: web.Request, problem: Problem) -> web.Response:
    if is_scripted(request):
        return web.Response(status=problem.status, text=problem.detail, headers=problem.headers)
    if problem.status == 401:
        wanted = request.raw_path if request.method == "GET" else HOME
        return redirect(SIGN_IN if wanted == HOME else f"{SIGN_IN}?{urlencode({'next': wanted})}")
    values = {"title": HTTPStatus(problem.status).phrase.capitalize(), "detail": problem.detail}
    visit: Visit | None = request.get(_VISIT)
    if visit:
        return visit.page("refusal.html", problem.status, **values)
    return html(request, "refusal.html", problem.status, **values)
