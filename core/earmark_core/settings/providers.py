from typing import Literal

from pydantic import Field, PositiveInt, SecretStr

from earmark_core.settings.fields import Commas, Group

ProviderName = Literal["elevenlabs", "local", "speechkit"]
SendAudio = Literal["auto", "url", "upload"]


class ProviderSettings(Group):
    """Providers"""

    providers: Commas[ProviderName] = Field(default_factory=list)
    """The order of failover. Unset: ElevenLabs or else SpeechKit if it has a key, or `local`."""
    provider_concurrency: PositiveInt | None = None
    """The most jobs at one provider at a time. Unset: suited to the provider."""
    max_active_per_user: PositiveInt | None = None
    """The most of those that one user holds. Unset: three quarters, and at least one."""
    send_audio: SendAudio = "auto"
    """Whether ElevenLabs gets a signed URL or the file. `auto` tries a URL where it may work."""
    elevenlabs_api_key: SecretStr | None = Field(default=None, alias="ELEVENLABS_API_KEY")
    """With a key, ElevenLabs is the provider."""
    elevenlabs_webhook_secret: Commas[SecretStr] = Field(
        default_factory=list, alias="ELEVENLABS_WEBHOOK_SECRET"
    )
    """Verifies its webhooks. Give several, with commas, to rotate."""
    elevenlabs_webhook_id: str | None = Field(default=None, alias="ELEVENLABS_WEBHOOK_ID")
    """Which webhook gets results. If `kickoff` has no id and no secret, calls are synchronous."""
    elevenlabs_base_url: str = Field(
        default="https://api.elevenlabs.io", alias="ELEVENLABS_BASE_URL"
    )
    """Change it for a regional host."""
    elevenlabs_model: str = Field(default="scribe_v2", alias="ELEVENLABS_MODEL")
    """The model that transcribes."""
    elevenlabs_realtime_model: str = Field(
        default="scribe_v2_realtime", alias="ELEVENLABS_REALTIME_MODEL"
    )
    """The model that captions live sessions."""
    speechkit_api_key: SecretStr | None = Field(default=None, alias="SPEECHKIT_API_KEY")
    """The API key of a Yandex Cloud service account with the role `ai.speechkit-stt.user`."""
    speechkit_base_url: str = Field(
        default="https://stt.api.cloud.yandex.net", alias="SPEECHKIT_BASE_URL"
    )
    """SpeechKit's recognition API."""
    speechkit_operations_url: str = Field(
        default="https://operation.api.cloud.yandex.net", alias="SPEECHKIT_OPERATIONS_URL"
    )
    """Where its operations are polled."""
    speechkit_model: str = Field(default="general", alias="SPEECHKIT_MODEL")
    """The model that transcribes, such as `general:rc` or `deferred-general`."""

    @property
    def provider_order(self) -> list[ProviderName]:
        if self.providers:
            return list(dict.fromkeys(self.providers))
        if self.elevenlabs_api_key:
            return ["elevenlabs"]
        return ["speechkit"] if self.speechkit_api_key else ["local"]
