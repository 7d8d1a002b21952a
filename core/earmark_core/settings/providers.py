from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveInt, SecretStr
from pydantic_settings import NoDecode

from earmark_core.settings.fields import Commas, Group

ProviderName = Literal["elevenlabs", "local", "speechkit", "openai", "assemblyai"]
SendAudio = Literal["auto", "url", "upload"]
OPENAI_URL = "https://api.openai.com/v1"


def _pairs(value: object) -> object:
    if not isinstance(value, str):
        return value
    pairs = [part.partition(":") for part in value.split(",") if part.strip()]
    if not all(colon for _, colon, _ in pairs):
        raise ValueError("Give each as PROVIDER:PRICE, such as elevenlabs:0.22,assemblyai:0.21")
    return {name.strip().lower(): price.strip() for name, _, price in pairs}


Prices = Annotated[dict[ProviderName, NonNegativeFloat], NoDecode, BeforeValidator(_pairs)]


class ProviderSettings(Group):
    """Providers"""

    providers: Commas[ProviderName] = Field(default_factory=list)
    """The order of failover. Unset: ElevenLabs or else SpeechKit if it has a key, or `local`."""
    provider_concurrency: PositiveInt | None = None
    """The most jobs at one provider at a time. Unset: suited to the provider."""
    max_active_per_user: PositiveInt | None = None
    """The most of those that one user holds. Unset: three quarters, and at least one."""
    prices: Prices = Field(default_factory=dict)
    """Money for an hour of audio, such as `elevenlabs:0.22,assemblyai:0.21`, for usage's cost."""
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
    openai_api_key: SecretStr | None = Field(default=None, alias="OPENAI_API_KEY")
    """Used only where `EARMARK_PROVIDERS` names `openai`. Your own server may need none."""
    openai_base_url: str = Field(default=OPENAI_URL, alias="OPENAI_BASE_URL")
    """Any server that speaks OpenAI's transcription API, with its `/v1`."""
    openai_model: str = Field(default="whisper-1", alias="OPENAI_MODEL")
    """The model that transcribes."""
    openai_max_bytes: int = Field(default=25_000_000, ge=20_000, alias="OPENAI_MAX_BYTES")
    """The largest file that the server takes. More is compressed, and then sent in parts."""
    openai_max_seconds: float | None = Field(default=None, ge=4, alias="OPENAI_MAX_SECONDS")
    """The longest audio to send in one request, for a model that has such a limit."""
    assemblyai_api_key: SecretStr | None = Field(default=None, alias="ASSEMBLYAI_API_KEY")
    """Used only where `EARMARK_PROVIDERS` names `assemblyai`."""
    assemblyai_base_url: str = Field(
        default="https://api.assemblyai.com", alias="ASSEMBLYAI_BASE_URL"
    )
    """Change it for a regional host."""
    assemblyai_model: str = Field(default="universal-3-5-pro,universal-2", alias="ASSEMBLYAI_MODEL")
    """The model that transcribes, or several with commas, in order of preference."""
    assemblyai_webhook_url: str | None = Field(default=None, alias="ASSEMBLYAI_WEBHOOK_URL")
    """The public address of ingest's `/v1/webhooks/assemblyai`. Unset, results are polled for."""
    assemblyai_webhook_secret: Commas[SecretStr] = Field(
        default_factory=list, alias="ASSEMBLYAI_WEBHOOK_SECRET"
    )
    """Random text of your own, which verifies those webhooks. To rotate, put a new one first."""

    @property
    def provider_order(self) -> list[ProviderName]:
        if self.providers:
            return list(dict.fromkeys(self.providers))
        if self.elevenlabs_api_key:
            return ["elevenlabs"]
        return ["speechkit"] if self.speechkit_api_key else ["local"]
