"""The API's own description: `/openapi.json`, and Swagger UI over it at `/docs`."""

from functools import cache
from importlib.metadata import distribution

from aiohttp import web

from earmark_api.http.openapi import document
from earmark_api.http.routing import Route

# Swagger UI sets styles on its elements, and its stylesheet holds its icons.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; media-src blob:; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>API reference · Earmark</title>
<link rel="icon" href="docs/favicon-32x32.png">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="reference"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
</html>
"""
_START = """SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  tryItOutEnabled: true,
  validatorUrl: null,
});
"""


def reference_routes(routes: list[Route]) -> web.RouteTableDef:
    table = web.RouteTableDef()
    # Drawn at the first request, as most replicas never get one.
    description = cache(lambda: document(routes))
    assets = distribution("swagger-ui-py")

    @table.get("/openapi.json")
    async def get_openapi(_: web.Request) -> web.Response:
        return web.json_response(description())

    @table.get("/docs")
    async def get_docs(_: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": _POLICY}
        return web.Response(text=_PAGE, content_type="text/html", headers=headers)

    @table.get("/docs/start.js")
    async def get_start(_: web.Request) -> web.Response:
        return web.Response(text=_START, content_type="text/javascript")

    # The package also has an editor and pages of its own, which have no place on this origin.
    @table.get(r"/docs/{name:swagger-ui\.css|swagger-ui-bundle\.js|favicon-32x32\.png}")
    async def get_asset(request: web.Request) -> web.FileResponse:
        name = request.match_info["name"]
        return web.FileResponse(str(assets.locate_file(f"swagger_ui/static/{name}")))

    return table
