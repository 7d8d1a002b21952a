"""Wires the notifier."""

import structlog

from earmark_contracts.topics import Topic
from earmark_core.bus import Handler, consume
from earmark_core.postgres.database import database_for
from earmark_core.postgres.signals import Callback, Channel, listen
from earmark_core.records.dead_letters import WaitingTranscriptions
from earmark_core.runtime.service import Service
from earmark_core.security.address_guard import guarded_session
from earmark_core.security.encryption import Cipher
from earmark_notifier.dispatching import Dispatcher
from earmark_notifier.housekeeping import keep_house
from earmark_notifier.placing import Placer
from earmark_notifier.posting import Poster

log = structlog.get_logger()


async def start(service: Service) -> None:
    settings = service.settings
    if not settings.encryption_key:
        log.warning("no webhook can be signed; set EARMARK_ENCRYPTION_KEY")
    database = await database_for(service, plans_once=True)
    http = await service.enter(
        guarded_session(
            settings.allowed_networks,
            limit=0,
            proxy_resolves_names=settings.proxy_resolves_names,
            auto_decompress=False,
        )
    )
    poster = Poster(http, Cipher(settings), settings.webhook_timeout_seconds)
    dispatcher = await service.enter(Dispatcher(database, poster, settings, service.tracer))
    placer = Placer(database, settings)

    service.spawn(dispatcher.run())
    wakes: dict[Channel, Callback] = {
        Channel.DELIVERIES: dispatcher.wake,
        Channel.OUTBOX: placer.hear,
    }
    service.spawn(listen(database.url, wakes))
    service.spawn(placer.run())
    service.spawn(keep_house(database, settings))
    # The signal comes first. The topic is for one that was lost, and for what others put there.
    handlers: dict[Topic, Handler] = {Topic.TRANSCRIPTION_EVENTS: placer.wake}
    await consume(service, database, handlers, WaitingTranscriptions(), is_urgent=False)
