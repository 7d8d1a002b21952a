"""`decide` under any order of events, against a model of the world around it."""

import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from earmark_contracts.options import Options
from earmark_contracts.status import Cause, Status
from earmark_core.records.providers import ProviderState
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.decide import decide
from earmark_supervisor.lifecycle.facts import Attempt, Audio, Facts, Policy

START = datetime(2030, 1, 1, tzinfo=UTC)
POLICY = Policy(2, timedelta(seconds=30), timedelta(hours=1), timedelta(seconds=60))
FIRST = ProviderState("elevenlabs", 0, 8, ["diarize"], ["wav", "ogg"])
SECOND = ProviderState("speechkit", 1, 8, [], ["ogg/opus"], polled=True)
WAV = Audio("wav", "pcm_s16le", 1, 60, has_video=False)
CAUSE = Cause(code="some_code", message="Some message.")


class Life(RuleBasedStateMachine):
    @initialize(video=st.booleans(), diarize=st.booleans(), providers=st.integers(1, 2))
    def begin(self, video, diarize, providers):
        options, audio = Options(diarize=diarize), replace(WAV, has_video=video)
        self.facts = Facts(POLICY, (FIRST, SECOND)[:providers], Status.QUEUED, options, audio)
        self.now, self.due_at, self.waiting_for = START, START, None
        self.paid_for, self.has_fallback, self.dead_lettered = set(), False, False

    def change(self, **facts):
        self.facts = replace(self.facts, **facts)

    def change_attempt(self, id, **fields):
        self.change(
            attempts=tuple(replace(a, **fields) if a.id == id else a for a in self.facts.attempts)
        )

    def unsubmitted(self):
        return [a for a in self.facts.attempts if a.is_open and not a.submitted_at]

    @rule()
    def look(self):
        before = self.facts
        effects = decide(before, self.now)
        assert effects == decide(before, self.now)
        self.due_at = self.waiting_for = None
        for effect in effects:
            self.apply(effect)
        self.change(result_of=None, slot=None if self.facts.status.ended else self.facts.slot)

        after = self.facts.status
        if before.status in (Status.COMPLETED, Status.CANCELLED) or before.superseded:
            assert after is before.status
        elif before.result_of and not before.deleted:
            assert after is Status.COMPLETED, "A paid result was thrown away."
        assert before.result_of or (after is Status.COMPLETED) == (
            before.status is Status.COMPLETED
        )
        assert self.due_at is None or self.due_at > self.now, "It would be looked at without end."
        if after.ended and not self.due_at:
            assert self.facts.extraction is None
            if before.deleted:
                assert all(a.erased_at for a in self.facts.attempts if a.provider_job_id)

    def apply(self, effect):
        facts = self.facts
        match effect:
            case do.Queue(pool):
                self.waiting_for = pool
                self.change(slot=None)
            case do.Extract():
                assert facts.slot == "extract"
                self.change(extraction="pending", status=Status.PROCESSING)
            case do.StartAttempt(provider, _, timeout):
                assert not facts.status.ended and facts.slot == provider
                assert not any(attempt.is_open for attempt in facts.attempts)
                assert provider == FIRST.name or not facts.options.diarize
                assert facts.extraction == "done" or (provider == FIRST.name and facts.audio == WAV)
                attempt = Attempt(uuid.uuid4(), len(facts.attempts) + 1, provider, timeout)
                self.has_fallback = effect.has_fallback
                self.change(attempts=(*facts.attempts, attempt), status=Status.PROCESSING)
            case do.Resubmit(attempt):
                assert attempt.id not in self.paid_for, "An attempt was submitted twice."
            case do.Poll(attempt):
                assert attempt.provider_job_id
                self.change_attempt(attempt.id, polls=attempt.polls + 1, polled_at=self.now)
            case do.FailAttempt(attempt, fault, cause):
                if attempt.id in self.paid_for:
                    assert fault == "provider" and self.now >= attempt.deadline
                    assert not (facts.unread_since and facts.unread_since <= attempt.deadline)
                    assert not attempt.provider_job_id or attempt.polled_at >= attempt.deadline
                self.change_attempt(attempt.id, fault=fault, cause=cause)
            case do.Complete():
                self.change(status=Status.COMPLETED, replay_at=None)
            case do.Fail(cause):
                assert cause.code and not any(attempt.is_open for attempt in facts.attempts)
                self.change(status=Status.FAILED)
            case do.Reopen():
                assert facts.status is Status.FAILED and facts.replay_at <= self.now
                resumed = any(attempt.is_open for attempt in facts.attempts)
                self.change(status=Status.PROCESSING if resumed else Status.QUEUED, replay_at=None)
                self.dead_lettered = False
            case do.LookAgain(at):
                self.due_at = at
            case do.RemoveDerivedAudio():
                assert facts.status.ended
                self.change(extraction=None)
            case do.EraseProviderCopy(attempt):
                assert facts.deleted
                self.change_attempt(attempt.id, erased_at=self.now)

    @rule(seconds=st.sampled_from([1, 31, 301, 3601]))
    def time_passes(self, seconds):
        self.now += timedelta(seconds=seconds)

    @rule(steps=st.integers(1, 5))
    def the_supervisor_carries_on(self, steps):
        for _ in range(steps):
            if self.waiting_for:
                self.change(slot=self.waiting_for)
            elif self.facts.extraction == "pending":
                self.change(extraction="done")
            elif self.due_at:
                self.now = max(self.now, self.due_at)
            self.look()

    @precondition(lambda self: self.facts.extraction == "pending")
    @rule()
    def extraction_fails(self):
        self.change(extraction="failed", extraction_error="It is damaged.")

    @precondition(lambda self: self.facts.status is Status.PROCESSING and self.unsubmitted())
    @rule(
        outcome=st.sampled_from(["accepted", "accepted without id", "unknown", "audio", "refused"])
    )
    def kickoff_submits(self, outcome):
        [attempt] = self.unsubmitted()
        if outcome in ("audio", "refused"):
            self.change_attempt(attempt.id, fault=outcome, cause=CAUSE)
            if outcome == "refused" and not self.has_fallback:
                self.end(Status.FAILED)
            return
        self.paid_for.add(attempt.id)
        self.change_attempt(
            attempt.id,
            submitted_at=self.now,
            accepted_at=None if outcome == "unknown" else self.now,
            provider_job_id="job" if outcome == "accepted" else None,
        )

    @precondition(lambda self: self.paid_for)
    @rule(which=st.integers(0, 1), succeeded=st.booleans())
    def a_webhook_comes(self, which, succeeded):
        paid_for = [attempt for attempt in self.facts.attempts if attempt.id in self.paid_for]
        attempt = paid_for[which % len(paid_for)]
        if succeeded and not attempt.verified_at:
            self.change_attempt(attempt.id, verified_at=self.now, fault=None, cause=None)
            self.change(result_of=attempt.id)
        elif attempt.is_open:
            self.change_attempt(attempt.id, fault="provider", cause=CAUSE)
        self.look()

    @precondition(lambda self: self.paid_for)
    @rule(how=st.sampled_from(["cancel", "delete", "dead letter"]))
    def it_is_ended_from_outside(self, how):
        self.change(deleted=self.facts.deleted or how == "delete")
        self.end(Status.FAILED if how == "dead letter" else Status.CANCELLED)

    def end(self, status):
        if not self.facts.status.ended:
            self.change(status=status)
            self.due_at, self.dead_lettered = self.now, status is Status.FAILED

    @precondition(lambda self: self.dead_lettered)
    @rule(delay=st.sampled_from([0, 10]))
    def an_operator_replays(self, delay):
        self.due_at = self.now + timedelta(seconds=delay)
        self.change(replay_at=self.due_at)

    @precondition(lambda self: self.facts.status is Status.FAILED)
    @rule()
    def a_newer_transcription_is_requested(self):
        self.change(superseded=True)

    @rule(backlog=st.booleans(), down=st.booleans())
    def the_surroundings_change(self, backlog, down):
        first = replace(FIRST, down_until=self.now + timedelta(minutes=1) if down else None)
        providers = (first, *self.facts.providers[1:])
        self.change(unread_since=self.now if backlog else None, providers=providers)

    @invariant()
    def the_budget_holds(self):
        assert len(self.paid_for) <= POLICY.max_attempts

    @invariant()
    def unfinished_work_is_due_or_queued(self):
        assert self.facts.status.ended or self.due_at or self.waiting_for

    def teardown(self):
        """Left alone with providers that never answer, it ends."""
        if not hasattr(self, "facts"):
            return
        self.change(unread_since=None)
        for _ in range(300):
            if self.facts.status.ended and not self.due_at:
                return
            if self.facts.status is Status.PROCESSING and self.unsubmitted():
                self.kickoff_submits("accepted")
            self.the_supervisor_carries_on(1)
            self.the_budget_holds()
        raise AssertionError(f"It never ends: {self.facts}")


TestLife = Life.TestCase
TestLife.settings = settings(
    max_examples=300, stateful_step_count=40, derandomize=True, deadline=None, database=None
)


def test_polls_come_after_30_seconds_doubling_to_5_minutes_and_last_at_the_deadline():
    attempt = Attempt(uuid.uuid4(), 1, FIRST.name, timedelta(minutes=20), START, START, "job")
    facts = Facts(POLICY, (FIRST,), Status.PROCESSING, Options(), WAV, slot=FIRST.name)
    now, polls = START, []

    while not isinstance(
        (effects := decide(replace(facts, attempts=(attempt,)), now))[0], do.FailAttempt
    ):
        if isinstance(effects[0], do.Poll):
            polls.append((now - START).total_seconds())
            attempt = replace(attempt, polls=attempt.polls + 1, polled_at=now)
        now = effects[-1].at

    assert polls == [30, 90, 210, 450, 750, 1050, 1200]
    assert (now - START).total_seconds() == 1230


def test_a_submit_with_no_answer_is_looked_at_soon_and_then_once_a_minute():
    attempt = Attempt(uuid.uuid4(), 1, SECOND.name, timedelta(hours=1), submitted_at=START)
    facts = Facts(POLICY, (SECOND,), Status.PROCESSING, Options(), WAV, (attempt,), SECOND.name)

    def next_look(seconds):
        [effect] = decide(facts, START + timedelta(seconds=seconds))
        return (effect.at - START).total_seconds()

    assert [next_look(seconds) for seconds in (0, 40, 600, 3590)] == [2, 50, 660, 3600]
