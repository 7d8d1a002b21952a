"""What must hold. Bills are judged by the providers' own records, and not by Earmark's."""

from datetime import timedelta

from earmark_contracts.status import Status
from earmark_core.attempts.machine import State

_FLOWS_AGAIN = timedelta(seconds=30)


def after_each_step(world, job):
    if not job.status.ended:
        assert job.due_at or job.waiting, "Promise 3: an unfinished job is forgotten."
    if job.has_heard_a_result and job.status is not Status.CANCELLED:
        assert job.status is Status.COMPLETED, "Promise 5: a paid result was thrown away."
    for bill in job.bills:
        assert job.attempts[bill.attempt_id].counts, "Promise 4: a bill is taken for a refusal."
    for provider in world.providers.values():
        failed = provider.failed_since_success
        if provider.health.is_unwell:
            assert "all" in failed or len(failed) >= 3, "Promise 7: few jobs tripped the breaker."


def after_a_decision(world, job):
    now = world.clock.now
    if job.pool in world.providers and not job.waiting and not job.is_dead_letter:
        assert any(map(_uses_a_slot, job.attempts.values())), "Promise 7: a slot is held in vain."
    for bill in job.bills:
        attempt = job.attempts[bill.attempt_id]
        is_known_to_run = attempt.accepted_at and bill.runs(now)
        if is_known_to_run and attempt.state is State.ABANDONED:
            is_counted = attempt.lingers_until or now >= attempt.failed_at + attempt.timeout
            assert is_counted, "Promise 7: an abandoned job runs on, outside its user's cap."


def when_held_back(provider, attempt, now):
    if attempt.state is State.PREPARED:
        longest = max(now, provider.asked_for_a_pause_until) + _FLOWS_AGAIN
        assert attempt.not_before <= longest, "Promise 7: a job waits out another's trouble."


def before_a_bill(world, job, provider):
    assert not job.has_heard_a_result, "Promise 4: it is paid for again after its result came."
    allowed = world.policy.max_attempts + job.waivers
    assert len(job.bills) < allowed, "Promise 4: more bills than the budget allows."
    for bill in job.bills:
        reason = _why_pay_again(world, job, bill, provider)
        assert reason, f"Promise 4: paid for again, where the result could have been had: {bill}"
    if job.bills:
        world.tally[f"second job: {reason}"] += 1


def at_the_end(job):
    assert job.status.ended, "Promise 3: a job never ended."
    assert bool(job.cause) == (job.status is Status.FAILED), "Promise 3: it failed with no cause."
    assert job.pool is None, "Promise 7: a slot was never given back."
    assert not any(each.lingers_until for each in job.attempts.values()), "Promise 7: it lingers."
    assert job.extraction is None
    if job.deleted:
        assert all(each.erased_at for each in job.attempts.values() if each.provider_job_id)


def _uses_a_slot(attempt):
    return attempt.state in (State.PREPARED, State.SENDING, State.RUNNING)


def _why_pay_again(world, job, bill, provider):
    attempt, first = job.attempts[bill.attempt_id], bill.provider
    if bill.said_it_failed:
        return "the provider failed the first"
    if attempt.accepted_at and attempt.accepted_at <= attempt.failed_at:
        since = bill.starts_at if first.state.free else bill.taken_at
        patience = max(world.policy.result_timeout, first.state.patience)
        is_overdue = bill.said_nothing_at and bill.said_nothing_at >= since + patience
        return is_overdue and "the provider had no result in time"
    # A lookup that finds the job after the retry has begun clears `waived_at`, and keeps the cause.
    if attempt.waived_at or (attempt.cause and attempt.cause.code == "retried"):
        return "it was asked for"
    if not first.state.webhooks:
        return "nothing could tell the outcome"
    waited = world.clock.now - bill.taken_at
    short = world.policy.server_error_wait + timedelta(seconds=job.audio.duration_seconds / 2)
    if provider.state.free:
        return waited >= short and "a free provider took over"
    needed = short if bill.answer == "500" else world.policy.result_timeout
    return first.name != "with-lookup" and waited >= needed and "no webhook came"
