"""Trading a token for a cookie that holds it, and giving the cookie up."""

import time

from aiohttp import web

from earmark_api.auth.callers import Caller
from earmark_api.console.routing import SIGN_IN, Pages, as_page, read_form, signed_in
from earmark_api.console.safety import HOME, own_page
from earmark_api.console.visit import SESSION_COOKIE, Visit, html, redirect
from earmark_api.http.backend import BACKEND
from earmark_api.problems import Problem

# Browsers drop a cookie of over 4096 bytes without a word.
_LONGEST_TOKEN = 4000


async def show_form(request: web.Request) -> web.Response:
    return html(request, "sign_in.html", 200, next=own_page(request.query.get("next")))


async def sign_in(request: web.Request) -> web.Response:
    form = await read_form(request)
    token = form.get("token", "").strip().removeprefix("Bearer ")
    target = own_page(form.get("next"))
    try:
        caller = await _verified(request, token)
    except Problem as problem:
        return html(request, "sign_in.html", problem.status, next=target, error=problem.detail)
    if form.get("from_link") and (current := await _someone_else(request, caller)):
        # Anyone can send a link, and what is uploaded afterwards would be theirs.
        values = {"current": current, "offered": caller, "token": token}
        return html(request, "sign_in.html", 200, next=target, **values)
    response = redirect(target)
    response.set_cookie(
        SESSION_COOKIE,
        token,
        path=HOME,
        max_age=int(caller.expires_at - time.time()) if caller.expires_at else None,
        httponly=True,
        samesite="Lax",
        # Behind a proxy that ends TLS, only the browser knows the scheme.
        secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
    )
    return response


pages = Pages()
pages += [web.get(SIGN_IN, as_page(show_form)), web.post(SIGN_IN, as_page(sign_in))]


@pages.post("/sign-out")
async def sign_out(visit: Visit) -> web.Response:
    response = redirect(SIGN_IN)
    response.del_cookie(SESSION_COOKIE, path=HOME)
    return response


async def _verified(request: web.Request, token: str) -> Caller:
    if len(token) > _LONGEST_TOKEN:
        detail = f"The token is too long for a cookie, which holds {_LONGEST_TOKEN} characters."
        raise Problem(422, "too_long", detail)
    return await request.app[BACKEND].tokens.verify(token)


async def _someone_else(request: web.Request, caller: Caller) -> Caller | None:
    try:
        current = await signed_in(request)
    except Problem:
        return None
    return None if current.owner == (caller.org_id, caller.user_id) else current.caller
