"""Live recording: sessions, the storing of their chunks, and their part of the socket."""

from earmark_api.http.backend import Backend
from earmark_api.live_sessions.committing import COMMITTER, Committer
from earmark_api.live_sessions.following import FOLLOWERS, Followers
from earmark_core.runtime.service import Service


def attach(service: Service, backend: Backend) -> None:
    """Adds its state and loops to the API."""
    committer = service.app[COMMITTER] = Committer(backend.system, backend.settings)
    followers = service.app[FOLLOWERS] = Followers(backend.system, backend.settings.tick_seconds)
    service.spawn(committer.run())
    service.spawn(followers.run())
