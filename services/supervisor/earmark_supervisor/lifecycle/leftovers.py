"""What remains to be done for attempts that nobody waits for."""

from dataclasses import replace
from datetime import datetime

from earmark_contracts.status import Cause
from earmark_core.attempts.machine import UNWANTED, Attempt, State
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.effects import Effect
from earmark_supervisor.lifecycle.facts import Facts
from earmark_supervisor.lifecycle.timing import next_poll
from earmark_supervisor.lifecycle.waiting import lapsed

_WITHDRAWN = Cause(code="withdrawn", message="The transcription ended before this was submitted.")


def tidy_up(facts: Facts, now: datetime, *, wanted: bool) -> list[Effect]:
    """For a transcription that has ended. One that is still `wanted` keeps its job for a replay."""
    effects: list[Effect] = []
    is_sending = False
    for attempt in facts.attempts:
        if attempt.state is State.SENDING:
            if not (after := lapsed(attempt, now)):
                assert attempt.lease_until
                effects.append(do.LookAgain(attempt.lease_until))
                is_sending = True
                continue
            effects.append(do.Record(attempt := after))
        if attempt.state is State.PREPARED:
            effects.append(do.Record(attempt := attempt.refused("refused", _WITHDRAWN, now)))
        elif attempt.is_open and not wanted:
            effects.append(do.Record(attempt := attempt.abandoned(UNWANTED, now)))
        if facts.deleted and attempt.provider_job_id and not attempt.erased_at:
            effects += _erase(attempt, now)
    if not is_sending:
        effects.append(do.FreeSlot())
        if facts.extraction:
            effects.append(do.RemoveDerivedAudio())
    return effects


def watch_lingering(facts: Facts, now: datetime) -> list[Effect]:
    """A poll of an abandoned job stops it where that can be done, or finds that it is over.

    One whose acceptance was lost is looked up, since only a job with an id can be erased.
    """
    effects: list[Effect] = []
    for attempt in facts.attempts:
        if not (until := attempt.lingers_until):
            continue
        if now >= until or not (attempt.accepted_at or attempt.may_be_found):
            effects.append(do.Record(replace(attempt, lingers_until=None)))
            continue
        if attempt.provider_job_id or attempt.may_be_found:
            if not attempt.polled_at or now >= next_poll(facts, attempt, until):
                attempt = replace(attempt, polls=attempt.polls + 1, polled_at=now)
                effects.append(do.Poll(attempt))
            until = next_poll(facts, attempt, until)
        effects.append(do.LookAgain(until))
    return effects


def _erase(attempt: Attempt, now: datetime) -> list[Effect]:
    erased = replace(attempt, erased_at=now)
    times = [now]
    if attempt.state is State.ABANDONED and attempt.deadline and attempt.deadline > now:
        # The provider may still be at work, and make its copy only later.
        times.append(attempt.deadline)
    return [do.Record(erased), *(do.EraseProviderCopy(erased, at) for at in times)]
