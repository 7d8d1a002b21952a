"""What a speech-to-text provider does for Earmark, and the ways in which a call to it fails."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum, auto
from typing import Protocol
from uuid import UUID

from earmark_contracts.options import Feature, Options
from earmark_contracts.status import Cause
from earmark_core.postgres.text import storable
from earmark_core.runtime.logs import without_url_secrets
from earmark_core.runtime.tracing import Trace


@dataclass(frozen=True)
class Profile:
    """What the supervisor needs to know to send a provider work."""

    concurrency: int
    features: tuple[Feature, ...]
    formats: tuple[str, ...] | None = None
    """Each is `container` or `container/codec`. None is whatever can be decoded."""
    wants_mono: bool = False
    polled: bool = False
    """Whether its results come by polling alone."""


@dataclass(frozen=True)
class Audio:
    filename: str
    content_type: str
    size: Callable[[], Awaitable[int]]
    chunks: Callable[[], AsyncIterator[bytes]]
    url: Callable[[], Awaitable[str | None]]
    """Signs a URL. None where a provider could not reach the store."""
    url_only: bool = False
    """Whether a provider that takes URLs must fail rather than upload."""


@dataclass(frozen=True)
class Job:
    attempt_id: UUID
    options: Options
    audio: Audio
    timeout: timedelta
    trace: Trace


@dataclass(frozen=True)
class Accepted:
    request_id: str | None = None
    job_id: str | None = None
    """What `poll` and `delete` take."""
    result: bytes | None = None
    """The transcript, where the provider answered with it."""


class Erasure(Enum):
    UNCONFIRMED = auto()
    """The provider found no such job, but is known to say so of some that it has."""


class Provider(Protocol):
    @property
    def profile(self) -> Profile: ...

    async def submit(self, job: Job) -> Accepted:
        """Raises a Refusal only where the job was certainly not taken, and never retries one that
        may have been."""

    async def poll(self, job_id: str) -> bytes | None:
        """None for "not yet". Else JSON: an `elevenlabs.Result`, or a `FailureWebhook`."""

    async def delete(self, job_id: str) -> Erasure | None:
        """Does nothing where the provider has no such job. An unconfirmed erasure is repeated."""


class ProviderError(Exception):
    def __init__(self, code: str, message: str, retry_after: float | None = None) -> None:
        self.cause = Cause(code=storable(code, 100), message=without_url_secrets(storable(message)))
        self.retry_after = retry_after
        super().__init__(self.cause.message)


class UnknownOutcome(ProviderError):
    """The provider may have taken the job, so it must not be submitted again."""


class Refusal(ProviderError):
    """The job was certainly not taken, and nothing is owed for it."""


class Limited(Refusal):
    """Slow down. This is back-pressure, and spends no try."""


class Unavailable(Refusal):
    """The provider is down."""


class BadAudio(Refusal):
    """This job is at fault, and would be anywhere."""


class BadAccount(Refusal):
    """The key, the credit or the set-up is at fault. Only an operator can mend it."""


class Unprepared(Refusal):
    """Earmark itself could not send it, as when the audio store is down."""
