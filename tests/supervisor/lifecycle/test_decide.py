"""The timings of `decide`, case by case. `tests/simulation` tries it under any order of events."""

import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from earmark_contracts.options import Options
from earmark_contracts.status import Cause, Status
from earmark_core.attempts.machine import Attempt, State
from earmark_core.records.hearing import Hearing
from earmark_core.records.providers import ProviderState
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.decide import decide
from earmark_supervisor.lifecycle.facts import Audio, Facts, Policy

START = datetime(2030, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)
POLICY = Policy(2, timedelta(seconds=30), HOUR, timedelta(seconds=60))
PAID = ProviderState("elevenlabs", 0, 8, ["diarize"])
FREE = ProviderState("local", 1, 2, [], free=True)
MINUTE_LONG = Audio("wav", "pcm_s16le", 1, 60, has_video=False)
CAUSE = Cause(code="some_code", message="Some message.")
SENT = replace(Attempt(uuid.uuid4(), 1, PAID.name, HOUR).claimed(START), last_byte_at=START)
RUNNING = SENT.accepted("job", START)
LOST = replace(SENT.lost(CAUSE, START), lease_until=None)


def facts_of(*attempts, providers=(PAID,), **more):
    facts = Facts(POLICY, providers, Status.PROCESSING, Options(), MINUTE_LONG, attempts, PAID.name)
    return replace(facts, **more)


def follow(facts, answer=lambda attempt, now: attempt.answered(now)):
    """Until the attempt is given up: when that was, the effects then, and when it was polled."""
    now, polls = START, []
    while True:
        effects = decide(facts, now)
        facts, seconds = do.facts_after(facts, effects), (now - START).total_seconds()
        [attempt] = facts.attempts
        if not attempt.is_open or any(isinstance(each, do.DeadLetter) for each in effects):
            return seconds, effects, polls
        if any(isinstance(each, do.Poll) for each in effects):
            polls.append(seconds)
            facts = replace(facts, attempts=(answer(attempt, now),))
        now = effects[-1].at


def test_polls_come_after_30_seconds_doubling_to_5_minutes_and_last_at_the_deadline():
    given_up, _, polls = follow(facts_of(replace(RUNNING, timeout=timedelta(minutes=20))))

    assert (polls, given_up) == ([30, 90, 210, 450, 750, 1050, 1200], 1230)


def test_polls_that_fail_let_no_deadline_pass_and_after_a_day_it_is_a_dead_letter():
    given_up, effects, _ = follow(facts_of(RUNNING), Attempt.unanswered)

    assert 86400 < given_up < 86400 + 400
    assert (effects[0].cause.code, effects[0].attempt.state) == ("provider_unreachable", "running")


def test_time_in_a_queue_is_no_timeout():
    def answer(attempt, now):
        return attempt.answered(now, queued=now < START + 5 * HOUR)

    assert follow(facts_of(RUNNING), answer)[0] == pytest.approx(6 * 3600, abs=300)


def test_a_queue_that_never_moves_is_given_up_after_a_week():
    given_up, _, _ = follow(facts_of(RUNNING), lambda it, now: it.answered(now, queued=True))

    assert given_up == 7 * 86400 + 3600 + 30


def test_a_providers_patience_lengthens_the_timeout():
    start = decide(facts_of(providers=(replace(PAID, patience=24 * HOUR),)), START)[0]

    assert start.timeout == 24 * HOUR


@pytest.mark.parametrize(
    ("attempt", "providers", "seconds", "next_at"),
    [
        (LOST, (PAID,), 3600, PAID),
        (replace(LOST, server_error=True), (PAID,), 150, PAID),
        (LOST, (PAID, replace(PAID, name="other", position=1), FREE), 150, FREE),
        (LOST, (replace(PAID, webhooks=False),), 5, PAID),
        (replace(LOST, lookup_key="key"), (PAID,), 180, PAID),
        (replace(LOST, waived_at=START), (PAID,), 0, PAID),
    ],
    ids=["504", "500", "free provider", "no webhooks", "lookup", "retry"],
)
def test_how_long_an_unknown_outcome_is_waited_for(attempt, providers, seconds, next_at):
    given_up, effects, _ = follow(facts_of(attempt, providers=providers))

    assert given_up == seconds
    assert do.Queue(next_at.name) in effects


def test_an_unknown_outcome_holds_no_slot_and_is_looked_at_once_a_minute():
    assert decide(facts_of(LOST), START + HOUR / 2) == [
        do.FreeSlot(),
        do.LookAgain(START + HOUR / 2 + timedelta(minutes=1)),
    ]


@pytest.mark.parametrize(
    ("last_byte_at", "state"), [(None, State.PREPARED), (START, State.UNKNOWN)]
)
def test_a_submit_whose_kickoff_died_was_taken_only_if_its_last_byte_went(last_byte_at, state):
    facts = facts_of(replace(SENT, last_byte_at=last_byte_at))

    assert decide(facts, START + timedelta(seconds=14)) == [do.LookAgain(SENT.lease_until)]
    assert decide(facts, SENT.lease_until)[0].attempt.state is state


SERVER_ERROR = replace(LOST, server_error=True)
DAY = 86400


@pytest.mark.parametrize(
    ("attempt", "hearing", "seconds"),
    [
        (SERVER_ERROR, Hearing(deaf_at=START - HOUR), 150),
        (SERVER_ERROR, Hearing(rejected=frozenset({uuid.uuid4()})), 150),
        (SERVER_ERROR, Hearing(deaf_at=START + timedelta(seconds=100)), 3700),
        (LOST, Hearing(deaf_at=START + HOUR / 2), 5400),
        (SENT.accepted(None, START), Hearing(deaf_at=START + HOUR / 2), 5400),
        (LOST, Hearing(deaf_at=START + 1000 * HOUR), 3600 + DAY),
        (SERVER_ERROR, Hearing(rejected=frozenset({SENT.id})), 3600 + DAY),
    ],
)
def test_silence_counts_only_while_a_webhook_could_be_heard(attempt, hearing, seconds):
    assert follow(facts_of(attempt, hearing=hearing))[0] == seconds


def test_an_unheard_webhook_holds_nothing_back_that_a_free_provider_can_take():
    hearing = Hearing(rejected=frozenset({SENT.id}))

    assert follow(facts_of(LOST, providers=(PAID, FREE), hearing=hearing))[0] == 150
