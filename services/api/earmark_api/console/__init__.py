"""The console."""

from earmark_api.backend import Backend
from earmark_core.service import Service


async def attach(service: Service, backend: Backend) -> None:
    """Adds its routes and loops to the API."""
