"""A quick run. `make chaos` makes the long one."""

from collections import Counter
from dataclasses import replace

import pytest

from earmark_core.attempts.machine import Attempt
from earmark_kickoff import breaker
from earmark_supervisor.lifecycle.facts import Facts
from tests.simulation.world import simulate

SEEDS = range(40)


def test_the_promises_hold_through_every_kind_of_trouble():
    tally = sum(map(simulate, SEEDS), Counter())

    assert {"completed", "failed", "cancelled", "dead letters"} <= tally.keys()
    assert {"kickoff dies", "kickoff freezes"} <= tally.keys()
    assert sum(name.startswith("second job") for name in tally) >= 4


def test_a_seed_gives_the_same_run_each_time():
    assert simulate(7) == simulate(7)


@pytest.mark.parametrize(
    ("target", "name", "fault", "promise"),
    [
        (Attempt, "unanswered", Attempt.answered, 4),
        (Attempt, "lost", lambda it, cause, now, **_: it.put_off(now, it.tries + 1), 4),
        (Facts, "is_wanted", property(lambda it: not it.status.ended), 5),
        (breaker, "FAILURES_WHEN_DOWN", 1, 7),
        (
            Attempt,
            "abandoned",
            lambda it, *a, was=Attempt.abandoned: replace(was(it, *a), lingers_until=None),
            7,
        ),
    ],
    ids=["failed poll as silence", "500 as refusal", "late result", "one bad file", "cancel loop"],
)
def test_it_finds_a_planted_fault_and_names_the_seed(monkeypatch, target, name, fault, promise):
    monkeypatch.setattr(target, name, fault)

    with pytest.raises(AssertionError, match=rf"Seed \d+ fails: Promise {promise}"):
        for seed in range(300):
            simulate(seed)
