"""When to poll for a result, and how long to wait for one."""

from datetime import datetime, timedelta

from earmark_supervisor.lifecycle.facts import Attempt, Facts

_AUDIO_A_TIMEOUT = timedelta(minutes=30)
_LONGEST_BETWEEN_POLLS = timedelta(minutes=5)
_FIRST_POLL_WITHOUT_WEBHOOKS = timedelta(seconds=2)


def result_timeout(facts: Facts) -> timedelta:
    length = timedelta(seconds=min(facts.audio.duration_seconds or 0, 10**7))
    return facts.policy.result_timeout * max(1, length / _AUDIO_A_TIMEOUT)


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


def next_poll(facts: Facts, attempt: Attempt) -> datetime:
    """The last poll is at the deadline. After it, this is the time by which its answer is due."""
    assert attempt.awaited_since and attempt.deadline
    if attempt.polled_at and attempt.polled_at >= attempt.deadline:
        return attempt.polled_at + min(facts.policy.first_poll, facts.policy.redrive)
    first = _first_poll(facts, attempt.provider)
    wait = max(first, min(first * 2 ** min(attempt.polls, 16), _LONGEST_BETWEEN_POLLS))
    since = attempt.polled_at or attempt.awaited_since
    due: datetime = min(since + wait, attempt.deadline)
    return due
