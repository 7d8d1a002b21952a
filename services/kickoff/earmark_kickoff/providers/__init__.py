"""The providers, each behind `interface.Provider`."""

from collections.abc import Callable

import aiohttp

from earmark_core.settings import Settings
from earmark_kickoff.providers.elevenlabs import elevenlabs
from earmark_kickoff.providers.interface import Provider
from earmark_kickoff.providers.local import local

_BUILDERS: dict[str, Callable[[Settings, aiohttp.ClientSession], Provider]] = {
    "elevenlabs": elevenlabs,
    "local": local,
}


def configured_providers(settings: Settings, http: aiohttp.ClientSession) -> dict[str, Provider]:
    """In the order of failover."""
    return {name: _BUILDERS[name](settings, http) for name in settings.provider_order}
