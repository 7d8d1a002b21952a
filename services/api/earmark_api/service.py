"""Wiring the API."""

import structlog

from earmark_api import admin, console, events, live_sessions, subscriptions
from earmark_api.api_keys import routes as api_keys
from earmark_api.auth.api_keys import ApiKeys
from earmark_api.auth.tenancy import open_tenants
from earmark_api.auth.verifier import TokenVerifier
from earmark_api.http.backend import BACKEND, Backend
from earmark_api.http.cors import allow_origins
from earmark_api.http.dispatch import dispatcher
from earmark_api.http.downloads import DOWNLOADS, MOST_DOWNLOADS, send_downloads
from earmark_api.http.lookups import Lookups
from earmark_api.http.middleware import add_extra_headers, observed
from earmark_api.http.rate_limits import RateLimiter
from earmark_api.http.reference import reference_routes
from earmark_api.http.shares import Cap, Turns
from earmark_api.live_sessions import routes as live_routes
from earmark_api.openai import routes as openai
from earmark_api.recordings import routes as recordings
from earmark_api.recordings import signed_audio
from earmark_api.recordings.fetching import GUARDED_HTTP
from earmark_api.recordings.intake import PROBES, UPLOADS
from earmark_api.recordings.retention import keep_expiring
from earmark_api.transcriptions import routes as transcriptions
from earmark_api.transcriptions import rpc, short_ids
from earmark_api.transcriptions.long_polls import LONG_POLLS, LongPolls
from earmark_api.transcriptions.requesting import REQUESTER, Requester
from earmark_api.transcripts import routes as transcripts
from earmark_api.transcripts import search, speakers
from earmark_api.transcripts.routes import READINGS, WORKERS
from earmark_api.transcripts.workers import Workers
from earmark_api.upkeep import keep_tidy
from earmark_api.uploads import routes as uploads
from earmark_api.usage import routes as usage
from earmark_api.usage.ledger import keep_rolling_up
from earmark_core.postgres.database import database_for
from earmark_core.postgres.signals import Channel, listen
from earmark_core.runtime.service import Service
from earmark_core.security.address_guard import guarded_session
from earmark_core.storage import open_storage
from earmark_core.storage.checking import check_at_start
from earmark_core.storage.folder import Folder

ROUTES = [
    *recordings.routes,
    *uploads.routes,
    *transcriptions.routes,
    *short_ids.routes,
    *transcripts.routes,
    *speakers.routes,
    *search.routes,
    *live_routes.routes,
    *subscriptions.routes,
    *openai.routes,
    *api_keys.routes,
    *usage.routes,
    *rpc.routes,
    *admin.routes,
]

log = structlog.get_logger()


async def start(service: Service) -> None:
    app = service.app
    backend = app[BACKEND] = await _open_backend(service)

    app.middlewares.append(observed(service.tracer))
    app.on_response_prepare.append(add_extra_headers)
    app.middlewares.append(send_downloads)
    allow_origins(app, service.settings.cors_origins)
    for route in ROUTES:
        app.router.add_route(route.method, route.path, dispatcher(route))
    # Routes that are not JSON behind a bearer token are plain aiohttp.
    app.add_routes([*signed_audio.routes, *reference_routes(ROUTES)])
    await _attach_features(service, backend)
    openai.attach(service)
    uploads.attach(service)
    live_sessions.attach(service, backend)
    await events.attach(service, backend)
    await console.attach(service, backend)

    service.spawn(backend.lookups.run())
    service.spawn(keep_tidy(backend))
    service.spawn(keep_rolling_up(backend))
    service.spawn(keep_expiring(backend))


async def _attach_features(service: Service, backend: Backend) -> None:
    app, settings = service.app, service.settings
    app[GUARDED_HTTP] = await service.enter(
        guarded_session(
            settings.allowed_networks,
            limit=0,
            proxy_resolves_names=settings.proxy_resolves_names,
        )
    )

    app[REQUESTER] = Requester(backend.system, backend.tenants, settings.redrive_seconds)
    service.spawn(app[REQUESTER].run())

    long_polls = app[LONG_POLLS] = LongPolls(service.stopping)
    service.spawn(listen(backend.system.url, {Channel.ENDED: long_polls.announce}))
    service.spawn(long_polls.release_at_shutdown())

    app[UPLOADS], app[PROBES] = Turns(each=32), Turns(each=2)
    app[DOWNLOADS] = Cap("downloads", MOST_DOWNLOADS)
    app[READINGS] = Turns(each=2, in_all=6)
    app[WORKERS] = await service.enter(Workers())
    service.spawn(app[WORKERS].keep_dismissing_idle())


async def _open_backend(service: Service) -> Backend:
    settings = service.settings
    tokens, storage = TokenVerifier(settings), open_storage(settings)
    check_at_start(service, storage)
    if isinstance(storage, Folder) and not storage.signer.is_shared:
        log.warning("audio URLs hold on this process only; set EARMARK_URL_SIGNING_SECRET")
    system = await database_for(service)
    tokens.api_keys = ApiKeys(system, settings)
    service.spawn(tokens.api_keys.keep_watch())
    tenants = await service.enter(open_tenants(settings))
    return Backend(
        settings=settings,
        system=system,
        tenants=tenants,
        storage=storage,
        tokens=tokens,
        rate_limiter=RateLimiter(system, settings.rate_limit_per_minute),
        lookups=Lookups(tenants),
    )
