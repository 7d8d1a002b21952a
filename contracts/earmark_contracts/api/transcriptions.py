"""Asking for a transcription, and following it."""

import json
import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self
from uuid import UUID

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from earmark_contracts.api.base import Input, OnBehalf, Output, Url
from earmark_contracts.api.pages import ScopedPageQuery
from earmark_contracts.api.waits import Wait
from earmark_contracts.options import Options
from earmark_contracts.provider_options import ProviderOptions
from earmark_contracts.status import Cause, Status
from earmark_contracts.warnings import TranscriptionWarning

METADATA_BYTES = 16 * 1024
LONGEST_WAIT = 300
_LANGUAGE_TAG = re.compile(r"([a-z]{2,3})(?:[-_][a-z0-9]{1,8})*")
# JSON has one kind of number, and some encoders write 70 as 70.0.
_WHOLE = BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n)


def _language_code(tag: str) -> str:
    if found := _LANGUAGE_TAG.fullmatch(tag.strip().lower()):
        return found[1]
    raise ValueError("Give a code such as en, en-US or eng, or leave it out to have it detected")


def _keyterm(text: str) -> str:
    # One bad term would fail the whole job at the provider.
    words = text.split()
    term = " ".join(words)
    if not 0 < len(words) <= 5 or len(term) > 49:
        raise ValueError("A key term has one to five words, and at most 49 characters")
    if re.search(r"[<>{}\[\]\\\x00-\x1f]", term):
        raise ValueError("A key term may not hold < > { } [ ] \\ or control characters")
    return term


def _metadata(value: dict[str, Any]) -> dict[str, Any]:
    try:
        text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    except ValueError:
        raise ValueError("Its numbers must be finite") from None
    if len(text.encode()) > METADATA_BYTES:
        raise ValueError(f"It may take at most {METADATA_BYTES} bytes as JSON")
    return value


class TranscriptionOptions(OnBehalf):
    language: Annotated[str, AfterValidator(_language_code)] | None = None
    """Such as `en`, `en-US` or `eng`, in either case. Left out, it is detected."""
    diarize: bool = False
    """Whether to tell speakers apart."""
    num_speakers: Annotated[int, Field(ge=1, le=32), _WHOLE] | None = None
    """The most speakers that there are."""
    keyterms: list[Annotated[str, AfterValidator(_keyterm)]] = Field(
        default_factory=list, max_length=1000
    )
    """Names and jargon to listen for, each of up to five words and 49 characters."""
    tag_audio_events: bool = True
    """Whether to note laughter, applause and the like."""
    multichannel: bool = False
    """Whether each channel is a speaker of its own."""
    audio_track: Annotated[int, Field(ge=0, le=255), _WHOLE] | Literal["all"] | None = None
    """Which audio track to take, counted from 0, or `all` to mix them. Left out, they are mixed,
    unless their tags give them different languages."""
    provider: Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,32}$")] | None = None
    """One of the configured providers. There is then no failover."""
    model: Annotated[str, Field(pattern=r"^[!-~]{1,200}$")] | None = None
    """That provider's model, in place of the configured one."""
    provider_options: ProviderOptions | None = None
    """What only one provider offers, such as redaction, by that provider's name."""
    priority: Annotated[int, Field(ge=0, le=100), _WHOLE] = 50
    """Higher goes first."""
    metadata: Annotated[dict[str, Any], AfterValidator(_metadata)] | None = None
    """Up to 16 KiB of your own, which come back with the transcription and in its webhooks."""
    replace: bool = False
    """Whether to pay for a new transcript where the recording has one, which stays readable by its
    id. A repeat of the request gets the same new one."""

    @model_validator(mode="after")
    def _one_way_to_tell_speakers(self) -> Self:
        if self.multichannel and (self.diarize or self.num_speakers):
            raise ValueError("multichannel does not go with diarize or num_speakers")
        return self

    @model_validator(mode="after")
    def _choices_fit_the_provider(self) -> Self:
        if self.model and not self.provider:
            raise ValueError("model needs provider, to say whose model it is")
        if self.model and self.provider == "local":
            raise ValueError("local has only the model in EARMARK_WHISPER_MODEL. Leave model out")
        if self.provider == "speechkit" and (self.model or "").startswith("deferred"):
            # Earmark would stop waiting too soon, and pay again.
            raise ValueError("A deferred model takes up to a day, and needs SPEECHKIT_MODEL")
        given = self.provider_options.given() if self.provider_options else {}
        if self.provider and (others := sorted(given.keys() - {self.provider})):
            raise ValueError(
                f"With provider {self.provider}, options for {others[0]} would be unused"
            )
        if self.keyterms and "prompt" in given.get("assemblyai", {}):
            raise ValueError("assemblyai takes keyterms or a prompt, but not both")
        if self.language and "languages" in given.get("openai", {}):
            raise ValueError("openai takes language or languages, but not both")
        return self

    @property
    def options(self) -> Options:
        return Options.model_validate(self, from_attributes=True)


class TranscriptionRequest(TranscriptionOptions):
    recording_id: UUID | None = None
    """The recording to transcribe."""
    audio_url: Url | None = None
    """In place of `recording_id`: audio to fetch into a new recording."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.recording_id is None) == (self.audio_url is None):
            raise ValueError("Give exactly one of recording_id and audio_url")
        return self


class WaitQuery(Input):
    wait: float = Field(default=0, ge=0, le=LONGEST_WAIT)
    """Seconds to wait for the transcription to end. The answer comes as soon as it does."""


class TranscriptionsQuery(ScopedPageQuery):
    status: Status | None = None
    """Only those with this status."""
    recording_id: UUID | None = None
    """Only those of this recording."""


class Transcription(Output):
    id: UUID
    recording_id: UUID
    user_id: str = ""
    """Whom it was made for."""
    status: Status
    progress: float | None = None
    """From 0 to 1. Null while the provider does not say."""
    waiting_for: Wait | None = None
    """What it waits for, and until when. Null once it has ended."""
    options: Options = Field(default_factory=Options)
    """What it is made with."""
    priority: int
    metadata: dict[str, Any] | None
    provider: str | None
    """Who serves it, once that is decided."""
    attempts: int
    """Provider jobs so far."""
    unconfirmed_attempts: int = 0
    """Those of them that may have been billed, and have given no result."""
    error: Cause | None
    """Why it failed."""
    warnings: list[TranscriptionWarning] = Field(default_factory=list)
    """What was left out of the transcript, or done otherwise than was asked."""
    version: int
    """Rises with each change of status."""
    created_at: datetime
    finished_at: datetime | None


class HistoryEntry(Output):
    type: str
    from_status: Status | None
    to_status: Status
    details: dict[str, Any]
    created_at: datetime
