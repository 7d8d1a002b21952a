"""When to poll for a result, and how long to wait for one."""

from datetime import datetime, timedelta

from earmark_core.attempts.machine import LEASE, State
from earmark_supervisor.lifecycle.facts import Attempt, Facts

_AUDIO_A_TIMEOUT = timedelta(minutes=30)
_LONGEST_BETWEEN_POLLS = timedelta(minutes=5)
_FIRST_POLL_WITHOUT_WEBHOOKS = timedelta(seconds=2)
# So that one moment's trouble does not spend all of a job's attempts.
_BREATHER = timedelta(seconds=5)
_LONGEST_HOLD = timedelta(days=1)


def result_timeout(facts: Facts) -> timedelta:
    return facts.policy.result_timeout * max(1, _length(facts) / _AUDIO_A_TIMEOUT)


def check_up(facts: Facts, provider: str) -> timedelta:
    """How long an attempt that has no poll scheduled yet may go without a look."""
    return min(facts.policy.redrive, _first_poll(facts, provider), result_timeout(facts))


def next_look_for_an_answer(facts: Facts, attempt: Attempt, now: datetime) -> datetime:
    """The longer a submit has gone without naming its job, the less likely it is about to."""
    assert attempt.awaited_since and attempt.deadline
    waited = now - attempt.awaited_since
    wait = max(check_up(facts, attempt.provider), min(waited / 4, facts.policy.redrive))
    return min(now + wait, attempt.deadline)


def _first_poll(facts: Facts, provider: str) -> timedelta:
    if any(each.name == provider and each.polled for each in facts.providers):
        return min(facts.policy.first_poll, _FIRST_POLL_WITHOUT_WEBHOOKS)
    return facts.policy.first_poll


def next_poll(facts: Facts, attempt: Attempt, deadline: datetime | None = None) -> datetime:
    """One poll falls on the deadline. They go on after it for as long as none is answered."""
    deadline = deadline or attempt.deadline
    since = attempt.polled_at or attempt.awaited_since
    assert since and deadline
    first = _first_poll(facts, attempt.provider)
    if attempt.state is State.UNKNOWN:
        first = min(first, _FIRST_POLL_WITHOUT_WEBHOOKS)
    wait: timedelta = max(first, min(first * 2 ** min(attempt.polls, 16), _LONGEST_BETWEEN_POLLS))
    is_past = attempt.polled_at is not None and attempt.polled_at >= deadline
    return since + wait if is_past else min(since + wait, deadline)


def short_deadline(facts: Facts, attempt: Attempt) -> datetime:
    """By when a job with an unknown outcome has most likely given its result, if it was taken."""
    assert attempt.unknown_at and attempt.deadline
    wait = facts.policy.server_error_wait + _length(facts) / 2
    return min(attempt.unknown_at + wait, attempt.deadline)


def blind_deadline(facts: Facts, attempt: Attempt) -> datetime:
    """How long to wait for a job that can be neither polled nor looked up."""
    assert attempt.awaited_since and attempt.deadline
    provider = facts.provider(attempt.provider)
    if provider and not provider.webhooks:
        # Only a kickoff that was frozen with the call open can still bring the answer.
        since = attempt.accepted_at or attempt.unknown_at or attempt.awaited_since
        wait = LEASE if attempt.lease_until else min(_BREATHER, facts.policy.first_poll)
        return min(since + wait, attempt.deadline)
    is_server_error = attempt.server_error and attempt.state is State.UNKNOWN
    return short_deadline(facts, attempt) if is_server_error else attempt.deadline


def held_until(facts: Facts, attempt: Attempt) -> datetime | None:
    """How much longer to wait, rather than pay again, where its webhook may have gone unheard."""
    assert attempt.awaited_since and attempt.deadline
    provider, hearing = facts.provider(attempt.provider), facts.hearing
    if provider and (provider.free or not provider.webhooks):
        return None
    latest = attempt.deadline + _LONGEST_HOLD
    if attempt.id in hearing.rejected:
        # Its result may be here already, for an operator to verify again.
        return latest
    if hearing.deaf_at and hearing.deaf_at > attempt.awaited_since:
        # A provider that sends a webhook again does so at ever longer intervals.
        return min(hearing.deaf_at + attempt.timeout, latest)
    return None


def _length(facts: Facts) -> timedelta:
    return timedelta(seconds=min(facts.audio.duration_seconds or 0, 10**7))
