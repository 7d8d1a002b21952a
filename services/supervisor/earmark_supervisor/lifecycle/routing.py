"""Which provider gets the next attempt, and whether it takes the recording as it is."""

from collections import Counter
from datetime import datetime

from earmark_contracts.status import Cause
from earmark_core.records.providers import ProviderState
from earmark_supervisor.lifecycle.facts import Attempt, Facts

TAKEN_OVER = Cause(code="taken_over", message="Its outcome is unknown, so a free provider has it.")


def choose_provider(facts: Facts, now: datetime) -> tuple[ProviderState, bool] | None:
    """The provider, and whether another is left to fall back on. None until one has registered.

    Each gets its turn before any gets a second, so a job that all refuse comes to an end.
    """
    able = [provider for provider in facts.providers if provider.supports(facts.options)]
    able = [provider for provider in able if provider.free or not facts.free_only]
    if not able:
        return None
    if any(_may_still_answer(attempt, now) for attempt in facts.attempts):
        able = [provider for provider in able if provider.free] or able
    turns = Counter(attempt.provider for attempt in facts.attempts)
    fewest = min(turns[provider.name] for provider in able)
    due_a_turn = [provider for provider in able if turns[provider.name] == fewest]
    chosen = min(due_a_turn, key=lambda each: (_is_shunned(each, facts, now), each.position))
    return chosen, len(due_a_turn) > 1


def free_providers(facts: Facts, now: datetime) -> list[ProviderState]:
    """Those that could take the job now, at no cost."""
    able = (provider for provider in facts.providers if provider.supports(facts.options))
    return [provider for provider in able if provider.free and not provider.is_down(now)]


def takes_as_it_is(provider: ProviderState, facts: Facts) -> bool:
    audio = facts.audio
    if audio.has_video or not audio.is_plain or facts.options.audio_track not in (None, 0, "all"):
        return False
    if provider.wants_mono and audio.channels > 1 and not facts.options.multichannel:
        return False
    names = (audio.container, f"{audio.container}/{audio.codec}")
    return provider.formats is None or any(name in provider.formats for name in names)


def _may_still_answer(attempt: Attempt, now: datetime) -> bool:
    """Whether it was given up early, only because the next attempt was to be free."""
    is_due = attempt.deadline is not None and now < attempt.deadline
    return is_due and attempt.cause == TAKEN_OVER


def _is_shunned(provider: ProviderState, facts: Facts, now: datetime) -> bool:
    """One that is unwell gets a job now and then, to find out, but keeps none waiting."""
    return provider.is_down(now) or (provider.is_unwell and facts.waits_for == provider.name)
