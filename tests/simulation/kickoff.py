"""kickoff's calls, around the real `setbacks` and `breaker`. It crashes and freezes in them."""

from dataclasses import replace
from datetime import timedelta

from earmark_contracts.status import Cause, Status
from earmark_core.attempts.machine import LEASE, State
from earmark_kickoff import breaker, setbacks
from earmark_kickoff.providers.interface import BadAccount, Limited, Unprepared
from tests.simulation import promises
from tests.simulation.provider import NEVER

_HELD_BACK = Cause(code="provider_unavailable", message="It is failing other jobs.")


class Kickoff:
    def __init__(self, world, settings):
        self.world, self.clock, self.settings = world, world.clock, settings

    def backoff(self, tries):
        doubled = self.settings.retry_initial_seconds * 2 ** min(tries - 1, 30)
        capped = min(doubled, self.settings.retry_max_seconds)
        return timedelta(seconds=capped * self.clock.random.uniform(0.75, 1))

    def submit(self, job, id):
        attempt, now = job.attempts[id], self.clock.now
        provider = self.world.providers[attempt.provider]
        has_slot = job.pool == provider.name and not job.waiting
        is_due = attempt.state is State.PREPARED and (attempt.not_before or now) <= now
        if not (job.status is Status.PROCESSING and has_slot and is_due):
            return
        health = provider.health
        if is_probe := setbacks.may_probe(attempt, health, now):
            provider.health = replace(health, probe_until=now + breaker.LONGEST_PAUSE)
        elif health.is_unwell or health.is_paused(now):
            after = setbacks.held_back(attempt, health, _HELD_BACK, self.backoff, now)
            promises.when_held_back(provider, after, now)
            self._record(job, after)
            return
        job.put(attempt.claimed(now))
        self._go_on(job, (id, now, is_probe), self.clock.delay(3, 300), self.last_byte)

    def last_byte(self, job, claim):
        attempt = job.attempts[claim[0]]
        provider = self.world.providers[attempt.provider]
        is_ours = attempt.submitted_at == claim[1] and attempt.state is State.SENDING
        if not (is_ours and job.status is Status.PROCESSING):
            self.failed(job, claim, Unprepared("withdrawn", "It was withdrawn."))
            return
        key = "key" if provider.name == "with-lookup" else None
        job.put(replace(attempt, last_byte_at=self.clock.now, lookup_key=key))
        status, bill, seconds = provider.answer(job.is_poison), None, self.clock.delay(1, 60)
        if status == "200" or (status in ("500", "504") and self.clock.chance(0.5)):
            promises.before_a_bill(self.world, job, provider)
            job.bills.append(bill := provider.take(attempt.id, status))
            if provider.state.webhooks:
                for _ in range(self.clock.pick({0: 2, 1: 7, 2: 1}) * (bill.ends_at < NEVER)):
                    late = timedelta(seconds=self.clock.delay(2, 9000))
                    self.clock.at(bill.ends_at + late, self.webhook, job, bill)
        if status == "200" and provider.name == "in-the-call":
            seconds = min(bill.ends_at - self.clock.now, attempt.timeout).total_seconds()
            status = status if bill.ends_at - self.clock.now < attempt.timeout else "504"
        if status == "200":
            self._go_on(job, claim, seconds, self.accepted, bill)
        else:
            self._go_on(job, claim, seconds, self.refused, status)

    def webhook(self, job, bill):
        if bill.answer != "stopped":
            bill.said_it_failed = not bill.has_result
            self.world.receive(job, bill)

    def accepted(self, job, claim, bill):
        provider, in_the_call = bill.provider, bill.provider.name == "in-the-call"
        job.put(job.attempts[claim[0]].accepted(None if in_the_call else "job", self.clock.now))
        provider.health = breaker.Health(paused_until=provider.health.paused_until)
        provider.failed_since_success.clear()
        if in_the_call:
            self.webhook(job, bill)
        if job.status is not Status.PROCESSING or job.attempts[claim[0]].unknown_at:
            self.world.nudge(job, 0)

    def refused(self, job, claim, status):
        self.failed(job, claim, self.world.providers[job.attempts[claim[0]].provider].error(status))

    def failed(self, job, claim, error):
        (id, submitted_at, is_probe), now = claim, self.clock.now
        attempt = job.attempts[id]
        provider = self.world.providers[attempt.provider]
        health = replace(provider.health, probe_until=None) if is_probe else provider.health
        if breaker.concerns_provider(error):
            health = breaker.after_error(health, job.id, error, self.backoff, now)
            if not isinstance(error, Limited):
                provider.failed_since_success.add(
                    "all" if isinstance(error, BadAccount) else job.id
                )
        provider.health = health
        if attempt.submitted_at == submitted_at and attempt.is_open and attempt.lease_until:
            tries = self.settings.retry_max_tries
            setback = setbacks.after_submit(attempt, error, health, self.backoff, tries, now)
            self._record(job, setback.attempt)
            if setback.is_dead_letter:
                self.world.dead_letter(job, error.cause)

    def poll(self, job, id):
        attempt, now = job.attempts[id], self.clock.now
        provider = self.world.providers[attempt.provider]
        bill = provider.bills.get(id)
        if not (attempt.state in (State.UNKNOWN, State.RUNNING) or attempt.lingers_until):
            return
        if not provider.can_be_asked():
            job.put(attempt.unanswered(now))
        elif not attempt.provider_job_id:
            job.put(attempt.accepted("job", now) if bill else attempt.answered(now))
            self.world.nudge(job)
        elif not bill.runs(now):
            job.put(attempt.unanswered(now))
            self.webhook(job, bill)
        elif attempt.lingers_until and provider.state.free:
            bill.answer, bill.ends_at = "stopped", now
            job.put(replace(attempt, lingers_until=now))
            self.world.nudge(job)
        else:
            bill.said_nothing_at = now
            is_queued = provider.state.free and now < bill.starts_at
            has_begun = provider.state.free and not is_queued
            job.put(attempt.answered(now, is_queued, 0.0 if has_begun else None))

    def _go_on(self, job, claim, seconds, step, *more):
        """The call's next step, unless kickoff dies first. The lease is renewed while it lives."""
        fate = self.clock.pick({"lives": 96, "dies": 2, "freezes": 2})
        self.world.tally[f"kickoff {fate}"] += fate != "lives"
        alive_for = seconds if fate == "lives" else self.clock.random.uniform(0, seconds)
        attempt = job.attempts[claim[0]]
        job.put(replace(attempt, lease_until=self.clock.now + timedelta(seconds=alive_for) + LEASE))
        if fate != "dies":
            frozen_for = self.clock.delay(60, 5000) if fate == "freezes" else 0
            self.clock.after(seconds + frozen_for, step, job, claim, *more)

    def _record(self, job, attempt):
        job.put(attempt)
        if attempt.state is State.PREPARED:
            self.clock.at(attempt.not_before, self.submit, job, attempt.id)
        if attempt.cause or job.status is not Status.PROCESSING:
            self.world.nudge(job)
