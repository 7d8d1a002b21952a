"""The console: pages that are rendered here, over the same functions as the API's routes."""

from aiohttp import web

from earmark_api.console import (
    actions,
    api_keys,
    audit_log,
    budgets,
    dead_letters,
    deliveries,
    listing,
    overview,
    receipts,
    recording,
    signing_in,
    transcription,
    usage,
)
from earmark_api.console.routing import Pages
from earmark_api.console.safety import HOME
from earmark_api.console.templating import STATIC_FOLDER, STATIC_PATH, open_templates
from earmark_api.console.visit import TEMPLATES, Visit, redirect
from earmark_api.http.backend import Backend
from earmark_api.problems import Problem
from earmark_core.runtime.service import Service

pages = Pages()


async def attach(service: Service, backend: Backend) -> None:
    app = service.app
    app[TEMPLATES] = open_templates()
    app.router.add_static(STATIC_PATH, STATIC_FOLDER)
    for_all = (signing_in, listing, recording, transcription, actions, deliveries, usage)
    for module in (*for_all, api_keys, overview, dead_letters, receipts, budgets, audit_log):
        app.add_routes(module.pages)
    app.add_routes([*pages, web.get("/", _to_console)])


async def _to_console(_: web.Request) -> web.Response:
    return redirect(HOME)


@pages.get("")
@pages.get("/")
async def home(visit: Visit) -> web.Response:
    return redirect(f"{HOME}/transcriptions")


@pages.get("/{path:.+}")
async def unknown_page(visit: Visit, **_: object) -> web.Response:
    raise Problem.not_found("page")
