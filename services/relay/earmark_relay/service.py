"""Wires the relay."""

from earmark_core.postgres.database import database_for
from earmark_core.postgres.signals import Channel, listen
from earmark_core.runtime.metrics import measuring_on_scrape
from earmark_core.runtime.service import Service
from earmark_relay.gauges import Gauges
from earmark_relay.relay import Relay


async def start(service: Service) -> None:
    database = await database_for(service)
    if service.settings.metrics_port:
        await service.enter(measuring_on_scrape(Gauges(database, service.settings).measure))
    # On the Postgres bus, consumers take the rows themselves.
    if service.settings.bus == "kafka":
        relay = Relay(database, service.settings, service.tracer)
        service.spawn(listen(database.url, {Channel.OUTBOX: relay.hear}))
        service.spawn(relay.run())
        service.ready_when("kafka", relay.is_ready)
