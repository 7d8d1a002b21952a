"""The engine: a local Whisper server that speaks the ElevenLabs protocol."""

import asyncio
from contextlib import aclosing

from earmark_core.runtime.service import Service
from earmark_core.security.address_guard import guarded_session
from earmark_core.security.outbound import outbound_session
from earmark_core.settings import required
from earmark_engine.jobs import JobStore, open_job_store
from earmark_engine.realtime.model import LiveModel
from earmark_engine.realtime.routes import RealtimeSocket
from earmark_engine.routes import Routes
from earmark_engine.runner import Runner
from earmark_engine.transcriber import Transcriber
from earmark_engine.webhook import Webhook

_PRUNE_SECONDS = 600


async def start(service: Service) -> None:
    settings = service.settings
    api_key = required(settings.engine_api_key, "engine_api_key").get_secret_value()
    webhook = await _webhook(service)
    store = await service.enter(open_job_store(settings.data_dir / "engine"))
    downloads = await service.enter(
        guarded_session(
            settings.allowed_networks, proxy_resolves_names=settings.proxy_resolves_names
        )
    )

    transcriber = Transcriber(settings.whisper_model, settings.engine_threads)
    service.spawn(transcriber.keep_worker_running())
    service.ready_when("model", transcriber.is_loaded)

    runner = await service.enter(aclosing(Runner(transcriber, downloads, webhook, service.tracer)))
    # Before the server waits for its requests, since a synchronous one waits for its job.
    service.app.on_shutdown.append(lambda _: runner.aclose())
    for job, folder in await asyncio.to_thread(store.recover):
        runner.start(job, folder)
    service.spawn(_prune(store, settings.engine_retention_hours * 3600))

    # A caller that hangs up on a synchronous request frees the model for the next.
    service.server_options["handler_cancellation"] = True
    Routes(api_key, settings.allowed_networks, store, runner).add_to(service.app)

    live_model = LiveModel(transcriber)
    service.spawn(live_model.free_memory_when_unused())
    RealtimeSocket(api_key, live_model).add_to(service.app)


async def _webhook(service: Service) -> Webhook | None:
    if not (url := service.settings.engine_webhook_url):
        return None
    secret = required(service.settings.engine_webhook_secret, "engine_webhook_secret")
    session = await service.enter(outbound_session(direct=[url]))
    return Webhook(session, url, secret.get_secret_value())


async def _prune(store: JobStore, retention_seconds: float) -> None:
    while True:
        await asyncio.to_thread(store.prune, retention_seconds)
        await asyncio.sleep(min(_PRUNE_SECONDS, retention_seconds))
