"""Consuming a topic. Handlers, retries and dead letters are the same code on either bus."""

from earmark_contracts.topics import Topic
from earmark_core.bus.consumer import Consumer, Handler, gathering
from earmark_core.bus.listener import DeadLetterListener
from earmark_core.bus.message import Message
from earmark_core.postgres.database import Database
from earmark_core.runtime.service import Service

__all__ = ["Handler", "Message", "consume", "gathering"]


async def consume(
    service: Service,
    database: Database,
    handlers: dict[Topic, Handler],
    listener: DeadLetterListener | None = None,
    *,
    is_urgent: bool = True,
) -> None:
    """Feeds each handler its topic's messages, in batches and at least once, until the end."""
    consumers = [
        Consumer(topic, handler, database, service.settings, listener, is_urgent)
        for topic, handler in handlers.items()
    ]
    # Imported here, so that a service loads only the bus that it uses.
    if service.settings.bus == "kafka":
        from earmark_core.bus.kafka import attach
    else:
        from earmark_core.bus.postgres import attach
    attach(service, consumers)
    await service.enter(Consumer.finishing(consumers))
