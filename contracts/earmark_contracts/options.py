"""How a recording is to be transcribed."""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import BaseModel, Field

from earmark_contracts.provider_options import ProviderOptions
from earmark_contracts.warnings import TranscriptionWarning

Feature = Literal["diarize", "multichannel", "keyterms"]


def _is_unset(value: object) -> bool:
    return value is None


class Options(BaseModel):
    """A transcription's options, as stored once the API has checked them."""

    language: str | None = None
    """Two or three lower-case letters. None means detect."""
    diarize: bool = False
    num_speakers: int | None = None
    keyterms: list[str] = Field(default_factory=list)
    tag_audio_events: bool = True
    multichannel: bool = False
    audio_track: int | Literal["all"] | None = None
    """Counted from 0. None leaves the choice to the tracks' languages."""
    provider: str | None = Field(default=None, exclude_if=_is_unset)
    """The only provider that may serve it."""
    model: str | None = Field(default=None, exclude_if=_is_unset)
    """That provider's model, in place of the configured one."""
    provider_options: ProviderOptions | None = Field(default=None, exclude_if=_is_unset)

    @property
    def needs(self) -> frozenset[Feature]:
        """What a provider must support to serve these options."""
        wanted: dict[Feature, object] = {
            "diarize": self.diarize or (self.num_speakers or 1) > 1,
            "multichannel": self.multichannel,
            "keyterms": self.keyterms,
        }
        return frozenset(feature for feature, value in wanted.items() if value)

    @property
    def names_providers(self) -> list[str]:
        """The chosen one, and those that have options of their own."""
        given = self.provider_options.given() if self.provider_options else {}
        return [name for name in (self.provider, *given) if name]

    def options_for(self, provider: str) -> dict[str, Any]:
        """That provider's own options, as JSON."""
        return self.provider_options.given().get(provider, {}) if self.provider_options else {}

    def why_not_at(self, provider: str, features: Collection[str]) -> str | None:
        """None where a provider with these features may serve the job."""
        if self.provider not in (None, provider):
            return f"{provider} was not the one chosen"
        if lacking := self.needs.difference(features):
            return f"{provider} lacks {' and '.join(sorted(lacking))}"
        if self.provider_options and (
            missing := self.provider_options.safeguards_missing_at(provider)
        ):
            return f"{provider} has no {' and no '.join(sorted(missing))} in provider_options"
        return None

    def unapplied_at(self, provider: str) -> list[TranscriptionWarning]:
        """For a job that this provider served, a warning of each other provider's options."""
        given = self.provider_options.given() if self.provider_options else {}
        return [
            TranscriptionWarning(
                code="option_not_applied",
                message=f"{provider} served this job, so these options for {name} were not "
                f"applied: {', '.join(own)}.",
            )
            for name, own in given.items()
            if name != provider
        ]
