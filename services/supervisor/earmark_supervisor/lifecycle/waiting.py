"""What an open attempt needs next, and when to stop waiting for it."""

from dataclasses import replace
from datetime import datetime, timedelta

from earmark_contracts.status import Cause
from earmark_core.attempts.machine import LEASE, UNREACHABLE_FOR, Attempt, State
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.effects import Effect, facts_after
from earmark_supervisor.lifecycle.facts import Facts
from earmark_supervisor.lifecycle.routing import TAKEN_OVER, free_providers
from earmark_supervisor.lifecycle.timing import (
    blind_deadline,
    check_up,
    held_until,
    next_look_for_an_answer,
    next_poll,
    short_deadline,
)

_LONGEST_IDLE_IN_A_SLOT = timedelta(seconds=5)
_CUT_SHORT = Cause(code="interrupted", message="kickoff stopped during the upload.")
_NO_WORD = Cause(code="no_answer", message="kickoff stopped before the provider had answered.")
_RETRIED = Cause(code="retried", message="Its outcome is unknown, and a retry was asked for.")


def attend(facts: Facts, attempt: Attempt, now: datetime) -> list[Effect]:
    if attempt.state is State.PREPARED:
        return _prepared(facts, attempt, now)
    if attempt.state is State.SENDING:
        return _sending(facts, attempt, now)
    effects: list[Effect] = []
    if attempt.state is State.RUNNING and facts.slot != attempt.provider:
        effects = [do.TakeSlot(attempt.provider)]
    elif attempt.state is State.UNKNOWN and facts.slot:
        effects = [do.FreeSlot()]
    if attempt.state is State.UNKNOWN:
        return [*effects, *_unknown(facts, attempt, now)]
    assert attempt.deadline
    if attempt.provider_job_id:
        return [*effects, *_ask(facts, attempt, attempt.deadline, _timeout(attempt), now)]
    return [*effects, *_listen(facts, attempt, now)]


def lapsed(attempt: Attempt, now: datetime) -> Attempt | None:
    """What a submit comes to once its kickoff is dead or frozen. None while it is alive."""
    if attempt.lease_until and now < attempt.lease_until:
        return None
    if attempt.last_byte_at:
        return attempt.lost(_NO_WORD, now)
    return attempt.put_off(now, attempt.tries + 1, _CUT_SHORT)


def _prepared(facts: Facts, attempt: Attempt, now: datetime) -> list[Effect]:
    soon = do.LookAgain(now + min(check_up(facts, attempt.provider), LEASE))
    has_slot, at = facts.slot == attempt.provider, attempt.not_before or now
    if attempt.cause and at > now + (_LONGEST_IDLE_IN_A_SLOT if has_slot else timedelta()):
        # Its own refusals keep it back, and another job may fare better meanwhile.
        return [do.FreeSlot(), do.LookAgain(at), soon]
    if has_slot:
        return [do.Resubmit(attempt), soon]
    provider = facts.provider(attempt.provider)
    if attempt.has_fallback and attempt.cause and provider and provider.is_down(now):
        return [do.Record(attempt.refused("refused", attempt.cause, now))]
    return [do.Queue(attempt.provider)]


def _sending(facts: Facts, attempt: Attempt, now: datetime) -> list[Effect]:
    if not (after := lapsed(attempt, now)):
        assert attempt.lease_until
        soon = now + check_up(facts, attempt.provider)
        return [do.LookAgain(min(attempt.lease_until, soon))]
    if after.state is State.PREPARED and after.tries >= facts.policy.max_tries:
        refused = attempt.refused("refused", _CUT_SHORT, now)
        return [do.Record(refused), *_dead_letter(facts, refused, _CUT_SHORT, now)]
    effects: list[Effect] = [do.Record(after)]
    return [*effects, *attend(facts_after(facts, effects), after, now)]


def _unknown(facts: Facts, attempt: Attempt, now: datetime) -> list[Effect]:
    if attempt.waived_at:
        return _abandon(facts, attempt, attempt.waived_at, _RETRIED, now)
    if attempt.lease_until and now < attempt.lease_until:
        # Its kickoff was only cut off for a while, and still has the call open.
        return [do.LookAgain(attempt.lease_until)]
    short = short_deadline(facts, attempt)
    if facts.may_pay_again and free_providers(facts, now):
        if short <= now:
            return _abandon(facts, attempt, short, TAKEN_OVER, now)
        effects: list[Effect] = [do.LookAgain(short)]
    else:
        effects = []
    if attempt.lookup_key:
        waiting = _ask(facts, attempt, short, _unheard(attempt), now)
    else:
        waiting = _listen(facts, attempt, now)
    ends = any(isinstance(effect, do.Record) for effect in waiting)
    return waiting if ends else [*effects, *waiting]


def _listen(facts: Facts, attempt: Attempt, now: datetime) -> list[Effect]:
    """With no id there is nothing to ask for, so only a webhook can tell."""
    deadline = blind_deadline(facts, attempt)
    if now < deadline:
        look = next_look_for_an_answer(facts, attempt, now)
        return [do.LookAgain(min(look, deadline))]
    held = held_until(facts, attempt) or deadline
    if now < held:
        return [do.LookAgain(min(now + facts.policy.redrive, held))]
    cause = _timeout(attempt) if deadline == attempt.deadline else _unheard(attempt)
    return _abandon(facts, attempt, max(deadline, held), cause, now)


def _ask(
    facts: Facts, attempt: Attempt, deadline: datetime, cause: Cause, now: datetime
) -> list[Effect]:
    """The deadline passes on a poll that the provider answered, and on nothing else."""
    grace = min(facts.policy.first_poll, facts.policy.redrive)
    if attempt.answered_at and attempt.answered_at >= deadline:
        return _abandon(facts, attempt, attempt.answered_at + grace, cause, now)
    if attempt.unreachable_since and now >= attempt.unreachable_since + UNREACHABLE_FOR:
        message = f"{attempt.provider} has answered no poll for a day. It may have the result."
        cause = Cause(code="provider_unreachable", message=message)
        return _dead_letter(facts, attempt, cause, now)
    effects: list[Effect] = []
    if now >= next_poll(facts, attempt, deadline):
        attempt = replace(attempt, polls=attempt.polls + 1, polled_at=now)
        effects.append(do.Poll(attempt))
    effects.append(do.LookAgain(next_poll(facts, attempt, deadline)))
    if attempt.polled_at and deadline <= attempt.polled_at and now < attempt.polled_at + grace:
        effects.append(do.LookAgain(attempt.polled_at + grace))
    return effects


def _abandon(
    facts: Facts, attempt: Attempt, last_call: datetime, cause: Cause, now: datetime
) -> list[Effect]:
    if facts.unread_since and facts.unread_since <= last_call:
        # A backlog of receipts is no reason to pay again.
        return [do.LookAgain(now + check_up(facts, attempt.provider))]
    return [do.Record(attempt.abandoned(cause, now))]


def _dead_letter(facts: Facts, attempt: Attempt, cause: Cause, now: datetime) -> list[Effect]:
    return [do.DeadLetter(attempt, cause), do.LookAgain(now + facts.policy.redrive)]


def _timeout(attempt: Attempt) -> Cause:
    seconds = f"{attempt.timeout.total_seconds():g}"
    return Cause(code="timeout", message=f"{attempt.provider} gave no result in {seconds} s.")


def _unheard(attempt: Attempt) -> Cause:
    if attempt.server_error and attempt.cause:
        return attempt.cause
    why = attempt.cause.message if attempt.cause else "Its answer could not be read."
    return Cause(code="timeout", message=f"{attempt.provider} gave no result. {why}")
