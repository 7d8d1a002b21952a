"""Earmark's own engine, which speaks the ElevenLabs protocol."""

import aiohttp

from earmark_core.settings import Settings, required
from earmark_kickoff.providers.elevenlabs import ElevenLabs
from earmark_kickoff.providers.interface import Profile

# The engine works on one job at a time. A second slot lets another user's job be next.
PROFILE = Profile(concurrency=2, features=("keyterms",), free=True)


def local(settings: Settings, http: aiohttp.ClientSession) -> ElevenLabs:
    return ElevenLabs(
        http,
        "local",
        PROFILE,
        required(settings.engine_url, "engine_url"),
        required(settings.engine_api_key, "engine_api_key").get_secret_value(),
        settings.whisper_model,
        by_webhook=True,
        fetches_urls=False,
        erases_late=False,
        stops_on_delete=True,
    )
