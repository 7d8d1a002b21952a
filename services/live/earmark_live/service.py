"""Wires live."""

from earmark_contracts.events import CaptionsRequested, CompositionRequested
from earmark_contracts.topics import Topic
from earmark_core.bus import Handler, Message, consume
from earmark_core.postgres.database import database_for
from earmark_core.runtime.service import Service
from earmark_live import captions, composing


async def start(service: Service) -> None:
    database = await database_for(service)
    handlers: dict[type, Handler] = {}
    handlers[CaptionsRequested] = await captions.start(service, database)
    handlers[CompositionRequested] = await composing.start(service, database)

    async def dispatch(messages: list[Message]) -> None:
        for kind, handle in handlers.items():
            if of_kind := [message for message in messages if isinstance(message.event, kind)]:
                await handle(of_kind)

    await consume(service, database, {Topic.LIVE_JOBS: dispatch})
