"""The WebSocket."""

from earmark_api.backend import Backend
from earmark_api.live.feed import Feed
from earmark_api.live.sockets import Sockets
from earmark_core.service import Service


async def attach(service: Service, backend: Backend) -> None:
    """Adds its routes and loops to the API."""
    feed = Feed(backend.system, backend.settings.tick_seconds)
    sockets = Sockets(backend, feed, service.stopping)
    service.app.router.add_get("/ws", sockets.handle, allow_head=False)
    service.spawn(feed.run())
    service.spawn(sockets.close_at_shutdown())
