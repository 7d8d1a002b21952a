"""Clients, an operator and the supervisor, around the real `decide`."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from uuid import UUID

from earmark_contracts.options import Options
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.machine import MOVES, Attempt, State
from earmark_core.records.conclusion import conclude
from earmark_core.settings import Settings
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.decide import decide
from earmark_supervisor.lifecycle.facts import Audio, Facts
from earmark_supervisor.store.review import policy_from
from tests.simulation import promises
from tests.simulation.clock import Clock
from tests.simulation.kickoff import Kickoff
from tests.simulation.provider import KINDS, Provider

JOBS = 20
SETTINGS = Settings.model_construct()
POLICY, OPTIONS = policy_from(SETTINGS), Options()
_FAILURE = Cause(code="provider_error", message="The provider failed it.")


@dataclass(eq=False)
class Job:
    id: UUID
    user: int
    audio: Audio
    is_poison: bool
    status: Status = Status.QUEUED
    cause: Cause | None = None
    attempts: dict = field(default_factory=dict)
    pool: str | None = None
    waiting: bool = False
    due_at: datetime | None = None
    replay_at: datetime | None = None
    extraction: str | None = None
    deleted: bool = False
    is_dead_letter: bool = False
    waivers: int = 0
    bills: list = field(default_factory=list)
    has_heard_a_result: bool = False

    def put(self, attempt):
        before = self.attempts[attempt.id].state
        assert attempt.state is before or attempt.state in MOVES[before]
        self.attempts[attempt.id] = attempt

    def end(self, **facts):
        if ending := conclude(self.status, **facts):
            (self.status, self.cause), self.replay_at = ending, None
        return ending


class World:
    def __init__(self, seed):
        self.clock = clock = Clock(seed)
        kinds = clock.random.sample(KINDS, clock.pick({1: 1, 2: 1}))
        self.providers = {
            kind.name: Provider(clock, replace(kind, position=place))
            for place, kind in enumerate(kinds)
        }
        self.kickoff = Kickoff(self, SETTINGS)
        self.policy, self.jobs, self.unread, self.tally = POLICY, [], [], Counter()
        for number in range(JOBS):
            audio = Audio("wav", "pcm", 1, clock.pick({30: 5, 900: 3, 7200: 1}), clock.chance(0.05))
            job = Job(UUID(int=number), number % 3, audio, is_poison=clock.chance(0.02))
            clock.after(clock.random.uniform(0, 900), self.request, job)

    def run(self):
        for number, (step, (job, *more)) in enumerate(self.clock.steps()):
            assert number < 500_000, "Promise 3: the work never comes to rest."
            step(job, *more)
            promises.after_each_step(self, job)
        for job in self.jobs:
            promises.at_the_end(job)
            self.tally.update([job.status.value], bills=len(job.bills))
            self.tally.update(f"attempts {each.state}" for each in job.attempts.values())
        return self.tally

    def request(self, job):
        clock = self.clock
        self.jobs.append(job)
        self.nudge(job, 60)
        if clock.chance(0.1):
            clock.after(clock.delay(40, 4000), self.cancel, job)
        if clock.chance(0.1):
            clock.after(clock.delay(300, 4000), self.retry, job)

    def cancel(self, job):
        job.deleted = self.clock.chance(0.3)
        job.end(cancelled=True)
        self.nudge(job, 5)

    def retry(self, job):
        for attempt in job.attempts.values():
            if attempt.state is State.UNKNOWN and not job.status.ended:
                job.put(replace(attempt, waived_at=self.clock.now))
                job.waivers += 1
                self.nudge(job, 0)

    def dead_letter(self, job, cause):
        if job.end(failure=cause):
            job.is_dead_letter = True
            self.tally["dead letters"] += 1
            self.nudge(job, 5)
            if self.clock.chance(0.5):
                self.clock.after(self.clock.delay(3600, 90_000), self.replay, job)

    def replay(self, job):
        if job.status is Status.FAILED:
            job.replay_at, job.waivers = self.clock.now, job.waivers + 1
            self.set_due(job, self.clock.now)

    def receive(self, job, bill):
        """A webhook or a fetched result is stored at once, and may be read much later."""
        self.unread.append(self.clock.now)
        self.clock.after(self.clock.delay(0.1, 600), self.verify, job, bill, self.clock.now)

    def verify(self, job, bill, received_at):
        self.unread.remove(received_at)
        attempt, now = job.attempts[bill.attempt_id], self.clock.now
        if not bill.has_result:
            job.put(attempt.failed(_FAILURE, now))
            self.look(job)
            return
        job.has_heard_a_result |= not job.deleted
        if attempt.state is not State.SUCCEEDED:
            job.put(attempt.succeeded("job", now))
            self.look(job, attempt.id)

    def nudge(self, job, seconds=None):
        """Asks for a look. With `seconds`, the sweep makes up for a lost message by then."""
        self.clock.send(self.look, job)
        if seconds is not None:
            self.set_due(job, self.clock.now + timedelta(seconds=seconds))

    def set_due(self, job, moment):
        job.due_at = moment
        self.clock.at(moment + timedelta(seconds=self.clock.delay(1, 30)), self.sweep, job, moment)

    def sweep(self, job, due_at):
        if job.due_at == due_at:
            self.look(job)

    def look(self, job, result_of=None):
        now, slot = self.clock.now, None if job.waiting else job.pool
        providers = tuple(
            replace(each.state, down_until=each.health.down_until)
            for each in self.providers.values()
        )
        facts = Facts(
            *(self.policy, providers, job.status, OPTIONS, job.audio),
            *(tuple(job.attempts.values()), slot, job.extraction),
            result_of=result_of,
            replay_at=job.replay_at,
            deleted=job.deleted,
            unread_since=min(self.unread, default=None),
            waits_for=job.pool if job.waiting else None,
        )
        job.due_at, job.waiting, job.pool = None, False, slot
        effects = decide(facts, now)
        for effect in sorted(effects, key=lambda each: isinstance(each, do.DeadLetter)):
            self._apply(job, effect)
        promises.after_a_decision(self, job)
        self._admit()

    def extracted(self, job):
        if job.extraction == "pending":
            job.extraction = self.clock.pick({"done": 9, "failed": 1})
            self.nudge(job)

    def _apply(self, job, effect):
        match effect:
            case do.Queue(pool) | do.TakeSlot(pool):
                job.pool, job.waiting = pool, isinstance(effect, do.Queue)
            case do.FreeSlot():
                job.pool = None
            case do.LookAgain(at):
                assert at > self.clock.now, "Promise 7: it would be looked at without end."
                self.set_due(job, at)
            case do.Extract():
                job.extraction, job.status = job.extraction or "pending", Status.PROCESSING
                self.clock.send(self.extracted, job)
            case do.RemoveDerivedAudio():
                job.extraction = None
            case do.StartAttempt(provider, has_fallback, timeout):
                assert not job.status.ended and not any(a.is_open for a in job.attempts.values())
                id, number = UUID(int=self.clock.random.getrandbits(128)), len(job.attempts) + 1
                job.attempts[id] = Attempt(id, number, provider, timeout, has_fallback=has_fallback)
                job.status = Status.PROCESSING
                self.clock.send(self.kickoff.submit, job, id)
            case do.Resubmit(attempt):
                self.clock.send(self.kickoff.submit, job, attempt.id)
            case do.Record(attempt):
                job.put(attempt)
            case do.Poll(attempt):
                job.put(attempt)
                self.clock.send(self.kickoff.poll, job, attempt.id)
            case do.DeadLetter(_, cause):
                self.dead_letter(job, cause)
            case do.Complete():
                assert job.end(result=True)
            case do.Fail(cause):
                assert job.end(failure=cause)
            case do.Reopen():
                resumes = any(attempt.is_open for attempt in job.attempts.values())
                job.status = Status.PROCESSING if resumes else Status.QUEUED
                job.replay_at = job.cause = None

    def _admit(self):
        for job in [job for job in self.jobs if job.waiting]:
            size = self.providers[job.pool].state.concurrency if job.pool in self.providers else 2
            held = [each.user for each in self.jobs if each.pool == job.pool and not each.waiting]
            if len(held) < size and held.count(job.user) + self._lingering(job) < size * 3 // 4:
                job.waiting = False
                self.look(job)
                return

    def _lingering(self, job):
        own = (a for each in self.jobs if each.user == job.user for a in each.attempts.values())
        return sum(bool(a.lingers_until) and a.provider == job.pool for a in own)


def simulate(seed):
    try:
        return World(seed).run()
    except Exception as error:
        again = f"python -m tests.simulation --seed {seed} --jobs {JOBS}"
        raise AssertionError(f"Seed {seed} fails: {error}\nRepeat it with `{again}`.") from error
