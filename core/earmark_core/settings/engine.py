from pydantic import PositiveFloat, PositiveInt, SecretStr

from earmark_core.settings.fields import Group


class EngineSettings(Group):
    """The local engine"""

    whisper_model: str = "openai/whisper-base"
    """A Whisper model's name on the Hugging Face hub, or a folder that holds one."""
    engine_url: str | None = None
    """Where `kickoff` reaches the engine. Generated under `up`."""
    engine_api_key: SecretStr | None = None
    """The key that the engine asks of its callers. Generated under `up`."""
    engine_webhook_url: str | None = None
    """Where the engine sends results: ingest's webhook route. Generated under `up`."""
    engine_webhook_secret: SecretStr | None = None
    """Signs the engine's webhooks; the supervisor verifies with it. Generated under `up`."""
    engine_threads: PositiveInt | None = None
    """The threads that Whisper computes with. Unset: one for each core, and at most 8."""
    engine_retention_hours: PositiveFloat = 24
    """How long the engine keeps a result for fetching."""
