"""What keeps other sites from reading, framing or steering the console."""

import hmac
import re

from aiohttp import web

from earmark_api.problems import Problem

HOME = "/console"
_OWN_PAGE = re.compile(rf"{HOME}(/[\w-]+)*/?(\?[!-~]*)?", re.ASCII)


def page_headers(media_origin: str = "") -> dict[str, str]:
    """`media_origin` is that of a bucket, where the page plays audio from one."""
    policy = (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        f"media-src 'self' {media_origin}"
    )
    return {
        "Content-Security-Policy": policy.strip(),
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-store",
    }


def own_page(target: str | None) -> str:
    """Where to redirect to: the target if it is a page of the console, and else its home."""
    return target if target and _OWN_PAGE.fullmatch(target) else HOME


def csrf_token(session_token: str) -> str:
    """Only a holder of the cookie can derive it, and every replica derives the same."""
    return hmac.digest(session_token.encode(), b"console forms", "sha256").hex()


def require_csrf_token(session_token: str, given: str) -> None:
    if not (given.isascii() and hmac.compare_digest(given, csrf_token(session_token))):
        detail = "The form is from an earlier sign-in, or from elsewhere. Reload it and try again."
        raise Problem(403, "stale_form", detail)


def require_same_origin(request: web.Request) -> None:
    """SameSite alone would let in another port of this host, and a sibling subdomain."""
    if site := request.headers.get("Sec-Fetch-Site"):
        is_own = site in ("same-origin", "none")
    else:
        origin = request.headers.get("Origin")
        hosts = (request.host, request.headers.get("X-Forwarded-Host"))
        is_own = origin is None or origin.partition("://")[2] in hosts
    if not is_own:
        raise Problem(403, "cross_site_form", "The form was sent from another site.")
