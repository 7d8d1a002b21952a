"""Text while somebody speaks: chunks are decoded, cut at pauses and sent to a transcriber."""

from earmark_core.bus import Handler
from earmark_core.postgres.database import Database
from earmark_core.runtime.service import Service
from earmark_core.security.outbound import outbound_session
from earmark_live.captions.holder import Holder


async def start(service: Service, database: Database) -> Handler:
    """Returns the handler of `CaptionsRequested`."""
    settings = service.settings
    http = await service.enter(
        outbound_session(direct=[settings.engine_url], connector_options={"limit": 0})
    )
    holder = Holder(database, http, settings, service.tracer)
    service.spawn(holder.run())
    service.spawn(holder.listen_for_audio())
    return holder.wake
