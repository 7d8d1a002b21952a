"""The WebSocket."""

from earmark_api.events.feed import Feed
from earmark_api.events.sockets import SOCKETS, Sockets
from earmark_api.http.backend import Backend
from earmark_core.runtime.service import Service


async def attach(service: Service, backend: Backend) -> None:
    """Adds its routes and loops to the API."""
    feed = Feed(backend.system, backend.settings.tick_seconds)
    sockets = service.app[SOCKETS] = Sockets(backend, feed, service.stopping)
    service.app.router.add_get("/ws", sockets.handle, allow_head=False)
    service.spawn(feed.run())
    service.spawn(sockets.close_at_shutdown())
