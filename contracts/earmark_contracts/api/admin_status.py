"""How an installation fares, as Postgres sees it."""

from datetime import datetime
from typing import Literal

from earmark_contracts.api.base import Output
from earmark_contracts.status import Cause


class Backlog(Output):
    queued: int
    processing: int
    oldest_seconds: float | None
    """Since the oldest unfinished transcription was requested."""


class FailureGroup(Output):
    error: Cause
    """With the message of the newest."""
    count: int
    last_at: datetime


class LastDay(Output):
    """What has ended, or arrived, in the last 24 hours."""

    completed: int
    failed: int
    cancelled: int
    rejected_receipts: int
    failures: list[FailureGroup]
    """The commonest cause first."""
    unconfirmed_attempts: int = 0
    """Provider jobs that may have been billed, and have given no result."""


class ProviderStatus(Output):
    name: str
    state: Literal["ready", "paused", "down", "retired"]
    """`paused`: submits wait for it. `down`: jobs prefer another. `retired`: not configured."""
    until: datetime | None
    """When it is next tried. It is down until a job succeeds there, or none has failed for five
    minutes."""
    concurrency: int
    active: int
    waiting: int
    error: Cause | None
    """Its latest, which may be long past."""
    error_at: datetime | None


class Queue(Output):
    """Work that is due now, and that a running service takes within moments."""

    name: str
    """`requests`, `reviews`, `admissions`, `extractions`, `submits`, `polls`, `receipts`,
    `analyses`, `events`, `deliveries`, `compositions`, or `outbox:` and a topic."""
    count: int
    """Up to 10,000."""
    oldest_seconds: float


class Concern(Output):
    """Something that is wrong now. It goes by itself when the trouble ends."""

    code: str
    stops_work: bool
    message: str
    cure: str
    """The remedy."""
    subject: str | None = None
    """The provider or the queue, for a code that has one concern for each."""
    since: datetime | None = None
    count: int = 0
    """The jobs, endpoints or messages that it affects, up to 10,000."""
    affects: str | None = None
    """Whose they are, in words."""


class SystemStatus(Output):
    checked_at: datetime
    backlog: Backlog
    last_day: LastDay
    providers: list[ProviderStatus]
    """In the order of failover."""
    queues: list[Queue]
    """Those that are not empty."""
    dead_letters: int
    """Pending ones."""
    concerns: list[Concern]
    """What needs an operator. Empty when all is well."""
