"""What a speech-to-text provider does for Earmark, and the ways in which a call to it fails."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import BinaryIO, NamedTuple, Protocol, runtime_checkable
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
    webhooks: bool = True
    """Whether it posts results. False for one that only answers the submit with them."""
    patience: timedelta = timedelta()
    """The longest that it may take over a job. The result timeout is never shorter."""
    free: bool = False
    """Whether a job costs nothing, so that it may take over one whose outcome is unknown."""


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
    seconds: float | None = None
    open: Callable[[], BinaryIO] | None = None
    """Gives a seekable file, for a provider that converts it. That blocks, so use a thread."""
    staging_chunks: Callable[[], AsyncIterator[bytes]] | None = None
    """Like `chunks`, for an upload that starts no job: it never calls `Job.before_last_byte`."""


class PaidAnswer(NamedTuple):
    """A provider's answer for the audio between two seconds."""

    start: float
    end: float | None
    """None for the end of the recording."""
    body: bytes


class Answers:
    """For a provider that answers in the call. kickoff's own outlast a try, an attempt and a crash.

    This one keeps nothing.
    """

    async def kept(self) -> list[PaidAnswer]:
        """What this provider has answered for this transcription so far, in order."""
        return []

    async def expect(self, start: float, end: float | None) -> None:
        """Before a part is sent, so that usage counts it, and none that was never sent."""

    async def keep(self, answer: PaidAnswer) -> None:
        """Commits it, in place of any that has the same start."""


async def _note_nothing(lookup_key: str | None = None) -> None:
    pass


class BeforeLastByte(Protocol):
    async def __call__(self, lookup_key: str | None = None) -> None: ...


@dataclass(frozen=True)
class Job:
    attempt_id: UUID
    options: Options
    audio: Audio
    timeout: timedelta
    trace: Trace
    before_last_byte: BeforeLastByte = _note_nothing
    """Commits that the provider may have the job from now on, or raises `Unprepared`.

    `audio` calls it before it gives out its last chunk or a URL. A provider calls it only to leave
    the key that its `find` takes, just before the request that starts the job.
    """
    answers: Answers = field(default_factory=Answers)


@dataclass(frozen=True)
class Accepted:
    request_id: str | None = None
    job_id: str | None = None
    """What `poll` and `delete` take."""
    result: bytes | None = None
    """The transcript, as `poll` would give it, where the provider answered with it."""


@dataclass(frozen=True)
class Pending:
    """The provider's word that it has the job, and no result yet."""

    queued: bool = False
    """Whether the job still waits for its turn. That time does not count towards its timeout."""
    progress: float | None = None
    """From 0 to 1."""


class Erasure(Enum):
    UNCONFIRMED = auto()
    """The provider found no such job, but is known to say so of some that it has."""


class Provider(Protocol):
    @property
    def profile(self) -> Profile: ...

    async def submit(self, job: Job) -> Accepted:
        """Raises a Refusal only where the job was certainly not taken, and never retries one that
        may have been."""

    async def poll(self, job_id: str) -> bytes | Pending | None:
        """An encoded `results.Result` or `results.Failure`, or ElevenLabs' JSON for either.
        Otherwise `Pending`, or None where the provider says only that it has no result. Raises if
        it did not say."""

    async def delete(self, job_id: str) -> Erasure | None:
        """Does nothing where the provider has no such job. An unconfirmed erasure is repeated."""


@runtime_checkable
class Stoppable(Protocol):
    """A provider that may be able to stop a job that nobody waits for."""

    async def stop(self, job_id: str) -> bool:
        """Whether the job is certainly no longer running. It is safe to repeat."""


@runtime_checkable
class Findable(Protocol):
    """A provider that can look up a job whose acceptance was lost."""

    async def find(self, lookup_key: str, since: datetime) -> Accepted | None:
        """The job that was submitted at `since` with this key given to `Job.before_last_byte`.
        None is the provider's word that it has none. Raises if it did not say."""


class ProviderError(Exception):
    def __init__(self, code: str, message: str, retry_after: float | None = None) -> None:
        self.cause = Cause(code=storable(code, 100), message=without_url_secrets(storable(message)))
        self.retry_after = retry_after
        super().__init__(self.cause.message)


class UnknownOutcome(ProviderError):
    """The provider may have taken the job, so it must not be submitted again."""


class ServerError(UnknownOutcome):
    """The provider itself said that something failed, which may have been after it took the job."""


class Refusal(ProviderError):
    """The job was certainly not taken, and nothing is owed for it."""


class Limited(Refusal):
    """Slow down. This is back-pressure, and spends no try."""


class Unavailable(Refusal):
    """The provider is down."""


class BadAudio(Refusal):
    """This job is at fault, and would be anywhere."""


class BadAccount(Refusal):
    """The key, the credit or the set-up is at fault. Only an operator can fix it."""


class Unprepared(Refusal):
    """Earmark itself could not send it, as when the audio store is down."""
