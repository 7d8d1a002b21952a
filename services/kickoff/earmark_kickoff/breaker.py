"""When to leave a provider alone as a whole. Everything here is pure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from uuid import UUID

from earmark_kickoff.providers.interface import (
    BadAccount,
    Limited,
    ProviderError,
    Unavailable,
    UnknownOutcome,
)

Backoff = Callable[[int], timedelta]
"""The wait after that many failures."""

FAILURES_WHEN_DOWN = 3
DOWN_FOR = timedelta(seconds=20)
"""How long jobs that can go elsewhere do so, before one of them tries it again."""
LONGEST_PAUSE = timedelta(seconds=15)
"""Also how long a probe keeps the next one back."""


@dataclass(frozen=True, slots=True)
class Health:
    """A success makes it `Health()` again, but for a pause that is under way."""

    failures: int = 0
    """Waves of failed calls. Those that fail together count once."""
    failing: tuple[UUID, ...] = ()
    """The recordings that have failed since the last success."""
    paused_until: datetime | None = None
    down_until: datetime | None = None
    probe_until: datetime | None = None

    @property
    def is_unwell(self) -> bool:
        return self.down_until is not None

    def is_paused(self, now: datetime) -> bool:
        return self.paused_until is not None and now < self.paused_until

    def is_probed(self, now: datetime) -> bool:
        return self.probe_until is not None and now < self.probe_until

    def is_down(self, now: datetime) -> bool:
        """Whether a job that has another provider to go to should."""
        return self.down_until is not None and (now < self.down_until or self.is_probed(now))


def concerns_provider(error: ProviderError) -> bool:
    return isinstance(error, Limited | Unavailable | UnknownOutcome | BadAccount)


def after_error(
    health: Health, recording_id: UUID, error: ProviderError, backoff: Backoff, now: datetime
) -> Health:
    """For an error that concerns the provider."""
    if isinstance(error, BadAccount):
        # No pause: once the account is fixed, a replay should go through at once.
        return replace(health, down_until=now + DOWN_FOR)
    is_down = False
    if not isinstance(error, Limited):
        failing = tuple(dict.fromkeys((*health.failing, recording_id)))[:FAILURES_WHEN_DOWN]
        health = replace(health, failing=failing)
        is_down = health.is_unwell or len(failing) == FAILURES_WHEN_DOWN
    pause = timedelta(seconds=error.retry_after or 0)
    if (is_down or isinstance(error, Limited)) and not health.is_paused(now):
        health = replace(health, failures=health.failures + 1)
        pause = pause or min(backoff(health.failures), LONGEST_PAUSE)
    if pause:
        health = replace(health, paused_until=max(health.paused_until or now, now + pause))
    return replace(health, down_until=now + max(pause, DOWN_FOR)) if is_down else health
