"""The life cycle of a transcription, as a pure function of its facts and the time."""

from dataclasses import replace
from datetime import datetime, timedelta

from earmark_contracts.status import Cause
from earmark_core.attempts.machine import LEASE
from earmark_core.records.budgets import BUDGET_EXCEEDED
from earmark_core.records.conclusion import conclude
from earmark_core.records.providers import why_unsupported
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.effects import Effect, facts_after
from earmark_supervisor.lifecycle.facts import EXTRACT_POOL, Facts
from earmark_supervisor.lifecycle.leftovers import tidy_up, watch_lingering
from earmark_supervisor.lifecycle.routing import choose_provider, takes_as_it_is
from earmark_supervisor.lifecycle.timing import check_up, result_timeout
from earmark_supervisor.lifecycle.waiting import attend

_AWAIT_PROVIDERS = timedelta(seconds=2)
_AWAIT_A_PROBE = timedelta(seconds=5)


def decide(facts: Facts, now: datetime) -> list[Effect]:
    effects = _decide(facts, now)
    effects += watch_lingering(facts_after(facts, effects), now)
    looks = [effect.at for effect in effects if isinstance(effect, do.LookAgain)]
    effects = [effect for effect in effects if not isinstance(effect, do.LookAgain)]
    return [*effects, do.LookAgain(min(looks))] if looks else effects


def _decide(facts: Facts, now: datetime) -> list[Effect]:
    if facts.result_of and conclude(facts.status, result=facts.is_wanted):
        return [do.Complete(facts.result_of), *tidy_up(facts, now, wanted=False)]
    if not facts.status.ended:
        return _advance(facts, now)
    if facts.replay_at and facts.is_wanted:
        if now < facts.replay_at:
            return [do.LookAgain(facts.replay_at)]
        effects = _reopen(facts, now)
        return [*effects, *_advance(facts_after(facts, effects), now)]
    return tidy_up(facts, now, wanted=facts.is_wanted)


def _reopen(facts: Facts, now: datetime) -> list[Effect]:
    """A replay polls first. Where every outcome was lost, it is the leave to pay once more."""
    effects: list[Effect] = [do.Reopen()]
    for last in facts.attempts[-1:]:
        if last.is_open:
            resumed = replace(last, unreachable_since=None, answered_at=None)
            effects.append(do.Record(replace(resumed, polls=0, polled_at=None)))
        elif last.was_lost:
            effects.append(do.Record(replace(last, waived_at=now)))
    return effects


def _advance(facts: Facts, now: datetime) -> list[Effect]:
    last = facts.attempts[-1] if facts.attempts else None
    if last and last.is_open:
        effects = attend(facts, last, now)
        facts = facts_after(facts, effects)
        if facts.attempts[-1].is_open or any(isinstance(each, do.DeadLetter) for each in effects):
            return effects
        return [*effects, *_advance(facts, now)]
    if last and last.cause and (last.fault == "audio" or not facts.may_pay_again):
        if last.was_lost:
            return [do.DeadLetter(last, last.cause), do.LookAgain(now + facts.policy.redrive)]
        return _fail(facts, last.cause, now)
    if facts.extraction == "failed":
        return _fail(facts, Cause(code="invalid_audio", message=facts.extraction_error or ""), now)
    return _begin_attempt(facts, now)


def _begin_attempt(facts: Facts, now: datetime) -> list[Effect]:
    if reason := why_unsupported(facts.options, list(facts.providers)):
        return _fail(facts, Cause(code="unsupported_options", message=reason), now)
    if not (choice := choose_provider(facts, now)):
        if facts.free_only and any(each.supports(facts.options) for each in facts.providers):
            return _fail(facts, BUDGET_EXCEEDED, now)
        return [do.LookAgain(now + min(_AWAIT_PROVIDERS, facts.policy.redrive))]
    provider, has_fallback = choice
    if facts.extraction != "done" and not takes_as_it_is(provider, facts):
        if facts.slot != EXTRACT_POOL:
            return [do.Queue(EXTRACT_POOL)]
        return [do.Extract(), do.LookAgain(now + facts.policy.redrive)]
    if facts.slot != provider.name:
        if provider.is_unwell and has_fallback:
            # Jobs that hang there may hold every slot, and then it is better off elsewhere.
            return [do.Queue(provider.name), do.LookAgain(now + _AWAIT_A_PROBE)]
        return [do.Queue(provider.name)]
    timeout = max(result_timeout(facts), provider.patience)
    return [
        do.StartAttempt(provider.name, has_fallback, timeout),
        do.LookAgain(now + min(check_up(facts, provider.name), LEASE)),
    ]


def _fail(facts: Facts, cause: Cause, now: datetime) -> list[Effect]:
    return [do.Fail(cause), *tidy_up(facts, now, wanted=True)]
