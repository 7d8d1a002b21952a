"""The providers, each behind `interface.Provider`."""

from collections.abc import Callable
from dataclasses import replace

import aiohttp

from earmark_core.settings import Settings
from earmark_kickoff.providers.assemblyai import assemblyai
from earmark_kickoff.providers.elevenlabs import elevenlabs
from earmark_kickoff.providers.interface import Provider
from earmark_kickoff.providers.local import local
from earmark_kickoff.providers.openai import openai
from earmark_kickoff.providers.speechkit import SpeechKit, speechkit

_BUILDERS: dict[str, Callable[[Settings, aiohttp.ClientSession], Provider]] = {
    "elevenlabs": elevenlabs,
    "local": local,
    "speechkit": speechkit,
    "openai": openai,
    "assemblyai": assemblyai,
}


def configured_providers(settings: Settings, http: aiohttp.ClientSession) -> dict[str, Provider]:
    """In the order of failover."""
    providers: dict[str, Provider] = {
        name: _BUILDERS[name](settings, http) for name in settings.provider_order
    }
    if isinstance(limited := providers.get("speechkit"), SpeechKit):
        others = tuple(each.profile for each in providers.values() if each is not limited)
        providers["speechkit"] = replace(limited, others=others)
    return providers
