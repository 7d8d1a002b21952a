"""From a stopped session to an ordinary recording and transcription."""

from earmark_core.bus import Handler
from earmark_core.postgres.database import Database
from earmark_core.runtime.service import Service
from earmark_core.storage import open_storage
from earmark_core.storage.checking import check_at_start
from earmark_live.composing.composer import Composer
from earmark_live.composing.sweep import keep_sweeping


async def start(service: Service, database: Database) -> Handler:
    """Starts its loops, and returns the handler of `CompositionRequested`."""
    storage = open_storage(service.settings)
    check_at_start(service, storage)
    composer = Composer(database, storage, service.settings, service.tracer)
    await service.enter(composer.running())
    service.spawn(keep_sweeping(database, service.settings))
    return composer.handle
