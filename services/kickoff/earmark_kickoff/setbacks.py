"""What becomes of an attempt that a provider has not accepted. Everything here is pure."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from earmark_contracts.status import Cause
from earmark_core.attempts.machine import Attempt, State
from earmark_kickoff.breaker import FAILURES_WHEN_DOWN, LONGEST_PAUSE, Backoff, Health
from earmark_kickoff.providers.interface import (
    BadAccount,
    BadAudio,
    Limited,
    ProviderError,
    ServerError,
    UnknownOutcome,
)


class Setback(NamedTuple):
    attempt: Attempt
    is_dead_letter: bool = False


def after_submit(
    attempt: Attempt,
    error: ProviderError,
    health: Health,
    backoff: Backoff,
    max_tries: int,
    now: datetime,
) -> Setback:
    cause, tries = error.cause, attempt.tries + 1
    if isinstance(error, UnknownOutcome):
        lost = attempt.lost(cause, now, server_error=isinstance(error, ServerError))
        return Setback(replace(lost, lease_until=None))
    if isinstance(error, BadAudio):
        return Setback(attempt.refused("audio", cause, now))
    if attempt.state is State.UNKNOWN:
        # This kickoff was taken for dead. The supervisor goes on with a new attempt.
        return Setback(attempt.refused("refused", cause, now))
    if isinstance(error, Limited):
        # The provider's pause, which the next claim finds, is the wait.
        return Setback(attempt.put_off(now, attempt.tries))
    hopeless = isinstance(error, BadAccount) or tries >= max_tries
    if hopeless or (attempt.has_fallback and tries >= FAILURES_WHEN_DOWN):
        return Setback(attempt.refused("refused", cause, now), not attempt.has_fallback)
    # While the provider is unwell its pause spaces the tries, and a job must be ready when it ends.
    wait = min(backoff(tries), LONGEST_PAUSE) if health.is_unwell else backoff(tries)
    return Setback(attempt.put_off(now + wait, tries, cause))


def may_probe(attempt: Attempt, health: Health, now: datetime) -> bool:
    is_open = not health.is_paused(now) and not health.is_probed(now)
    return health.is_unwell and is_open and not (attempt.has_fallback and health.is_down(now))


def held_back(
    attempt: Attempt, health: Health, cause: Cause, backoff: Backoff, now: datetime
) -> Attempt:
    """For one that its provider's state keeps from being sent. It spends no try."""
    if attempt.has_fallback and health.is_down(now):
        return attempt.refused("refused", cause, now)
    until = max(now, health.paused_until or now)
    if health.is_unwell:
        step = min(backoff(1), LONGEST_PAUSE / 15)
        # A job that has failed before may be at fault itself, so a fresh one is the better probe.
        has_failed = attempt.tries > 0 or attempt.number > 1
        until = max(until, now + step) + step * has_failed
    return attempt.put_off(until, attempt.tries)
