"""Which servers may hear a session's audio, and how each is asked."""

from typing import NamedTuple

from yarl import URL

from earmark_contracts.options import Options
from earmark_core.settings import Settings

_MOST_KEYTERMS = 50
_LONGEST_KEYTERM = 20


class NoTranscriber(Exception):
    pass


class Transcriber(NamedTuple):
    name: str
    url: URL
    api_key: str


def transcribers_for(options: Options, settings: Settings) -> list[Transcriber]:
    """In the order of failover.

    ElevenLabs hears only what it might get as a file. The local engine also stands in for providers
    that have no realtime socket. Raises `NoTranscriber`, with the reason.
    """
    safeguards = options.provider_options.safeguards if options.provider_options else set()
    if "redaction" in safeguards:
        raise NoTranscriber("This session asks for redaction, and captions cannot be redacted.")
    wanted = [options.provider] if options.provider else settings.provider_order
    if "elevenlabs" not in wanted:
        wanted = ["local"]
    servers = {
        "elevenlabs": (settings.elevenlabs_base_url, settings.elevenlabs_api_key),
        "local": (settings.engine_url, settings.engine_api_key),
    }
    query = _query(options, settings.elevenlabs_realtime_model)
    if "zero retention" in safeguards:
        query.append(("enable_logging", "false"))
    found = []
    for name in wanted:
        base_url, key = servers.get(name, (None, None))
        if base_url and key:
            url = URL(f"{base_url.rstrip('/')}/v1/speech-to-text/realtime").with_query(query)
            found.append(Transcriber(name, url, key.get_secret_value()))
    if not found:
        raise NoTranscriber("Captions need ElevenLabs or the local engine, and neither is set up.")
    return found


def _query(options: Options, model: str) -> list[tuple[str, str]]:
    query = {
        "model_id": model,
        "audio_format": "pcm_16000",
        "commit_strategy": "manual",
        "include_timestamps": "true",
    }
    query |= (
        {"language_code": options.language}
        if options.language
        else {"include_language_detection": "true"}
    )
    # Realtime takes fewer and shorter terms than a file does.
    keyterms = [term for term in options.keyterms if len(term) <= _LONGEST_KEYTERM]
    return [*query.items(), *(("keyterms", term) for term in keyterms[:_MOST_KEYTERMS])]
