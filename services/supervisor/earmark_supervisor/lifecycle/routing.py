"""Which provider gets the next attempt, and whether it takes the recording as it is."""

from collections import Counter
from datetime import datetime

from earmark_core.records.providers import ProviderState
from earmark_supervisor.lifecycle.facts import Facts


def choose_provider(facts: Facts, now: datetime) -> tuple[ProviderState, bool] | None:
    """The provider, and whether another is left to fall back on. None until one has registered.

    Each gets its turn before any gets a second, so a job that all refuse comes to an end.
    """
    able = [provider for provider in facts.providers if provider.supports(facts.options)]
    if not able:
        return None
    turns = Counter(attempt.provider for attempt in facts.attempts)
    fewest = min(turns[provider.name] for provider in able)
    due_a_turn = [provider for provider in able if turns[provider.name] == fewest]
    chosen = min(due_a_turn, key=lambda provider: (provider.is_down(now), provider.position))
    return chosen, len(due_a_turn) > 1


def takes_as_it_is(provider: ProviderState, facts: Facts) -> bool:
    audio = facts.audio
    if audio.has_video:
        return False
    if provider.wants_mono and audio.channels > 1 and not facts.options.multichannel:
        return False
    names = (audio.container, f"{audio.container}/{audio.codec}")
    return provider.formats is None or any(name in provider.formats for name in names)
