"""The life cycle of a transcription, as a pure function of its facts and the time."""

from dataclasses import replace
from datetime import datetime, timedelta

from earmark_contracts.status import Cause
from earmark_core.records.providers import why_unsupported
from earmark_supervisor.lifecycle import effects as do
from earmark_supervisor.lifecycle.effects import Effect
from earmark_supervisor.lifecycle.facts import EXTRACT_POOL, Attempt, Facts
from earmark_supervisor.lifecycle.routing import choose_provider, takes_as_it_is
from earmark_supervisor.lifecycle.timing import (
    check_up,
    next_look_for_an_answer,
    next_poll,
    result_timeout,
)

_WITHDRAWN = Cause(code="withdrawn", message="The transcription ended before this was submitted.")
_AWAIT_PROVIDERS = timedelta(seconds=2)


def decide(facts: Facts, now: datetime) -> list[Effect]:
    if facts.result_of and facts.is_wanted:
        return [do.Complete(facts.result_of), *_tidy_up(facts, now)]
    if not facts.status.ended:
        return _advance(facts, now)
    if facts.replay_at and facts.is_wanted:
        if now < facts.replay_at:
            return [do.LookAgain(facts.replay_at)]
        return [do.Reopen(), *_advance(facts, now)]
    return _tidy_up(facts, now)


def _advance(facts: Facts, now: datetime) -> list[Effect]:
    last = facts.attempts[-1] if facts.attempts else None
    if last and last.is_open:
        return _await_result(facts, last, now)
    if last and last.cause:
        paid_for = sum(attempt.counts for attempt in facts.attempts)
        if last.fault == "audio" or paid_for >= facts.policy.max_attempts:
            return _fail(facts, last.cause, now)
    if facts.extraction == "failed":
        return _fail(facts, Cause(code="invalid_audio", message=facts.extraction_error or ""), now)
    return _begin_attempt(facts, now)


def _begin_attempt(facts: Facts, now: datetime) -> list[Effect]:
    if reason := why_unsupported(facts.options, list(facts.providers)):
        return _fail(facts, Cause(code="unsupported_options", message=reason), now)
    if not (choice := choose_provider(facts, now)):
        return [do.LookAgain(now + min(_AWAIT_PROVIDERS, facts.policy.redrive))]
    provider, has_fallback = choice
    if facts.extraction != "done" and not takes_as_it_is(provider, facts):
        if facts.slot != EXTRACT_POOL:
            return [do.Queue(EXTRACT_POOL)]
        return [do.Extract(), do.LookAgain(now + facts.policy.redrive)]
    if facts.slot != provider.name:
        return [do.Queue(provider.name)]
    return [
        do.StartAttempt(provider.name, has_fallback, result_timeout(facts)),
        do.LookAgain(now + check_up(facts, provider.name)),
    ]


def _await_result(facts: Facts, attempt: Attempt, now: datetime) -> list[Effect]:
    deadline = attempt.deadline
    soon = now + check_up(facts, attempt.provider)
    if deadline is None:
        return [do.Resubmit(attempt), do.LookAgain(soon)]

    if attempt.provider_job_id is None:
        # The outcome is unknown, so it is never submitted again. Only a webhook can tell.
        if now < deadline:
            return [do.LookAgain(next_look_for_an_answer(facts, attempt, now))]
        last_call = deadline
    else:
        polled_at_deadline = attempt.polled_at is not None and attempt.polled_at >= deadline
        due = next_poll(facts, attempt)
        if now < due:
            return [do.LookAgain(due)]
        if not polled_at_deadline:
            polled = replace(attempt, polls=attempt.polls + 1, polled_at=now)
            return [do.Poll(attempt), do.LookAgain(next_poll(facts, polled))]
        last_call = due

    if facts.unread_since and facts.unread_since <= last_call:
        # A backlog of receipts is no reason to pay again.
        return [do.LookAgain(soon)]
    seconds = f"{attempt.timeout.total_seconds():g}"
    cause = Cause(code="timeout", message=f"{attempt.provider} gave no result in {seconds} s.")
    attempts = (*facts.attempts[:-1], replace(attempt, fault="provider", cause=cause))
    return [
        do.FailAttempt(attempt, "provider", cause),
        *_advance(replace(facts, attempts=attempts), now),
    ]


def _fail(facts: Facts, cause: Cause, now: datetime) -> list[Effect]:
    return [do.Fail(cause), *_tidy_up(facts, now)]


def _tidy_up(facts: Facts, now: datetime) -> list[Effect]:
    effects: list[Effect] = [do.RemoveDerivedAudio()] if facts.extraction else []
    for attempt in facts.attempts:
        if attempt.is_open and attempt.deadline is None:
            effects.append(do.FailAttempt(attempt, "refused", _WITHDRAWN))
        if facts.deleted and attempt.provider_job_id and not attempt.erased_at:
            effects.append(do.EraseProviderCopy(attempt, now))
            if attempt.is_open and attempt.deadline:
                # The provider may still be at work, and make its copy only later.
                effects.append(do.EraseProviderCopy(attempt, attempt.deadline))
    return effects
