"""The API's own description: `/openapi.json`, and `/docs`, which is drawn from it."""

from functools import cache
from pathlib import Path
from typing import Any

from aiohttp import web
from jinja2 import Environment
from markupsafe import Markup

from earmark_api.http.openapi import Json, document
from earmark_api.http.routing import Route

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"


def reference_routes(routes: list[Route]) -> web.RouteTableDef:
    table = web.RouteTableDef()
    # Drawn at the first request, as most replicas never get one.
    description = cache(lambda: document(routes))
    page = cache(lambda: _page(description()))

    @table.get("/openapi.json")
    async def get_openapi(_: web.Request) -> web.Response:
        return web.json_response(description())

    @table.get("/docs")
    async def get_docs(_: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": _POLICY}
        return web.Response(text=page(), content_type="text/html", headers=headers)

    return table


def _page(api: Json) -> str:
    def resolved(item: Json) -> Any:
        if "$ref" not in item:
            return item
        *_, kind, name = item["$ref"].split("/")
        return api["components"][kind][name]

    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"resolved": resolved, "prose": _prose}
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return environment.from_string(template).render(api=api)


def _prose(text: str) -> Markup:
    """Text, with what stands between backticks as code."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>%s</code>") % part if n % 2 else part for n, part in parts)
