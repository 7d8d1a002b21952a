"""What a request may pass on to a provider, under that provider's own names.

Left out is whatever Earmark sets itself, and whatever gives output that a transcript cannot hold.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

Safeguard = Literal["redaction", "zero retention"]
_Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
_Names = Annotated[list[_Name], Field(min_length=1, max_length=100)]
_Phrase = Annotated[str, Field(min_length=1, max_length=100)]
_Prompt = Annotated[str, Field(min_length=1, max_length=10_000)]
_Fraction = Annotated[float, Field(ge=0, le=1)]


class _Listed(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_the_choices(cls, given: object) -> object:
        if isinstance(given, dict) and (unknown := given.keys() - cls.model_fields.keys()):
            name, choices = str(min(unknown))[:64], ", ".join(cls.model_fields)
            raise ValueError(f"{name!a} is not one of {choices}")
        return given

    @model_serializer(mode="wrap")
    def _only_what_was_given(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With a return type, the schema would show that in place of the fields.
        return {name: value for name, value in dump(self).items() if value is not None}

    @property
    def safeguards(self) -> set[Safeguard]:
        """What these options ask for that must never be lost by going to another provider."""
        return set()


class ElevenLabsOptions(_Listed):
    entity_redaction: _Names | None = None
    """Kinds of entity to take out of the transcript, such as `pii`."""
    entity_redaction_mode: _Name | None = None
    enable_logging: bool | None = None
    """False asks for zero retention, which enterprise accounts have."""
    no_verbatim: bool | None = None
    timestamps_granularity: Literal["word", "character"] | None = None
    secondary_language_codes: _Names | None = None
    numbers_format: Literal["digits", "words"] | None = None
    temperature: Annotated[float, Field(ge=0, le=2)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**31)] | None = None
    diarization_threshold: _Fraction | None = None
    detect_speaker_roles: bool | None = None
    use_speaker_library: bool | None = None

    @model_validator(mode="after")
    def _redaction_is_on(self) -> Self:
        if self.entity_redaction_mode and not self.entity_redaction:
            raise ValueError("entity_redaction_mode redacts nothing without entity_redaction")
        return self

    @property
    def safeguards(self) -> set[Safeguard]:
        asked: dict[Safeguard, object] = {
            "redaction": self.entity_redaction,
            "zero retention": self.enable_logging is False,
        }
        return {safeguard for safeguard, wanted in asked.items() if wanted}


class CustomSpelling(BaseModel, extra="forbid", serialize_by_alias=True):
    heard: Annotated[list[_Phrase], Field(alias="from", min_length=1, max_length=20)]
    to: _Phrase


class AssemblyAiOptions(_Listed):
    redact_pii: bool | None = None
    """Takes the kinds in `redact_pii_policies` out of the transcript."""
    redact_pii_policies: _Names | None = None
    redact_pii_sub: Literal["hash", "entity_name"] | None = None
    filter_profanity: bool | None = None
    disfluencies: bool | None = None
    """Whether to keep fillers such as "um"."""
    punctuate: bool | None = None
    format_text: bool | None = None
    custom_spelling: Annotated[list[CustomSpelling], Field(max_length=200)] | None = None
    prompt: _Prompt | None = None
    temperature: _Fraction | None = None
    domain: _Name | None = None
    speech_threshold: _Fraction | None = None
    language_confidence_threshold: _Fraction | None = None

    @model_validator(mode="after")
    def _redaction_is_whole(self) -> Self:
        if self.redact_pii and not self.redact_pii_policies:
            raise ValueError("redact_pii needs redact_pii_policies, to say what to redact")
        if (self.redact_pii_policies or self.redact_pii_sub) and not self.redact_pii:
            raise ValueError("Nothing is redacted unless redact_pii is true")
        return self

    @property
    def safeguards(self) -> set[Safeguard]:
        return {"redaction"} if self.redact_pii else set()


class OpenAiOptions(_Listed):
    prompt: _Prompt | None = None
    temperature: _Fraction | None = None
    languages: _Names | None = None
    """Candidates for the language, in place of `language`."""


class ProviderOptions(_Listed):
    """By provider. Only those of the provider that serves the job are applied."""

    elevenlabs: ElevenLabsOptions | None = None
    assemblyai: AssemblyAiOptions | None = None
    openai: OpenAiOptions | None = None

    def given(self) -> dict[str, dict[str, Any]]:
        """As JSON, for each provider that has any."""
        return {name: own for name, own in self.model_dump(mode="json").items() if own}

    @property
    def safeguards(self) -> set[Safeguard]:
        return {safeguard for _, own in self if own for safeguard in own.safeguards}

    def safeguards_missing_at(self, provider: str) -> set[Safeguard]:
        own: _Listed | None = dict(self).get(provider)
        return self.safeguards - (own.safeguards if own else set())
