"""Which language is spoken where. Whisper writes one a passage, and skips or translates others."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

from earmark_engine.listening.model import Encoded, Model
from earmark_engine.listening.passages import Passage

PLAUSIBLE = 0.1

_CERTAIN = 0.9
_SURE = 0.5
_POSSIBLE = 0.05
_LEAST_VOICED_SECONDS = 1.0
_LEAST_DOUBTFUL_SECONDS = 3.0
_GLANCE_SECONDS = 10
# A few words are as fluent in one language as in another by chance, so they must win by more.
_LEAD_OVER_A_SECOND = 0.4
# A translation can be fluent too, so a language that sounds half as likely must win by 0.07.
_WEIGHT_OF_THE_SOUND = 0.1


class Monolingual(NamedTuple):
    encoded: Encoded
    probabilities: dict[str, float]


def by_language(model: Model, passage: Passage) -> list[Monolingual]:
    """The passage, encoded, in as many parts as it takes for each to have one language."""
    encoded = model.encode(passage)
    probabilities = model.languages(encoded)
    main, phrases = _likeliest(probabilities), _phrases(passage)

    if len(phrases) == 1:
        return [Monolingual(encoded, probabilities)]

    def in_context(first: int, stop: int) -> dict[str, float]:
        return model.languages(encoded, (passage.edges[first], passage.edges[stop]))

    def suspected(phrase: tuple[int, int]) -> str | None:
        """None stands for some other language."""
        found = in_context(*phrase)
        if found[main] >= PLAUSIBLE:
            return main
        return _likeliest(found) if max(found.values()) >= _SURE else None

    def foreign(first: int, stop: int, suspect: str | None) -> Monolingual | None:
        own = Passage(passage.utterances[first:stop])
        if suspect == main or (not suspect and own.voiced_seconds() < _LEAST_DOUBTFUL_SECONDS):
            return None
        if _is_plainly_in(main, model, own):
            return None
        alone = model.encode(own)
        part = Monolingual(alone, _both(in_context(first, stop), model.languages(alone)))
        return part if choose(model, part, [main]) != main else None

    def between(first: int, stop: int) -> list[Monolingual]:
        if first == stop:
            return []
        alone = model.encode(Passage(passage.utterances[first:stop]))
        return [Monolingual(alone, _both(in_context(first, stop), model.languages(alone)))]

    # A sentence that is cut up is misheard, so only a change that is borne out divides the passage.
    parts: list[Monolingual] = []
    done = 0
    for suspect, (*group,) in groupby(phrases, suspected):
        first, stop = group[0][0], group[-1][1]
        if part := foreign(first, stop, suspect):
            parts += [*between(done, first), part]
            done = stop
    if not parts:
        return [Monolingual(encoded, probabilities)]
    return parts + between(done, len(passage.utterances))


def _is_plainly_in(language: str, model: Model, passage: Passage) -> bool:
    """Most suspicions are false, and this clears them in a quarter of a full encoding's time."""
    if passage.seconds >= _GLANCE_SECONDS:
        return False
    return model.languages(model.encode(passage, padded_to=_GLANCE_SECONDS))[language] >= _CERTAIN


def _both(one: dict[str, float], other: dict[str, float]) -> dict[str, float]:
    """Two opinions as one. A few seconds of speech can mislead either."""
    products = {language: one[language] * other[language] for language in one}
    total = sum(products.values()) or 1
    return {language: product / total for language, product in products.items()}


def choose(model: Model, part: Monolingual, known: Iterable[str]) -> str:
    """A new language needs clear evidence, or an accent or a close relative would pass for one."""
    probabilities, likeliest = part.probabilities, _likeliest(part.probabilities)
    usual = max(known, key=probabilities.__getitem__, default=None)
    if usual is None:
        return _first_language(model, part)
    is_new = _is_clear(part, likeliest) and probabilities[usual] < PLAUSIBLE
    if not is_new:
        return usual
    # Naming a language goes by its sound, and so by the accent. Writing it takes its words too.
    fluency = partial(model.fluency, part.encoded)
    lead = _LEAD_OVER_A_SECOND / part.encoded.passage.voiced_seconds()
    return likeliest if fluency(likeliest) > fluency(usual) + lead else usual


def _first_language(model: Model, part: Monolingual) -> str:
    """Where several are possible by their sound, the one in which the words come most easily."""
    probabilities = part.probabilities
    possible = [language for language in probabilities if probabilities[language] >= _POSSIBLE]
    if len(possible) < 2:
        return _likeliest(probabilities)

    def score(language: str) -> float:
        sound = _WEIGHT_OF_THE_SOUND * math.log(probabilities[language])
        return model.fluency(part.encoded, language) + sound

    return max(possible, key=score)


class Tally:
    """The languages of one recording so far."""

    def __init__(self) -> None:
        self._known: list[str] = []
        self._seconds: dict[str, float] = defaultdict(float)
        self._weighted: dict[str, float] = defaultdict(float)

    def choose(self, model: Model, part: Monolingual) -> str:
        language = choose(model, part, self._known)
        if language not in self._known and _is_clear(part, language):
            self._known.append(language)
        return language

    def count(self, part: Monolingual, language: str) -> None:
        seconds = part.encoded.passage.seconds
        self._seconds[language] += seconds
        self._weighted[language] += seconds * part.probabilities[language]

    def most_spoken(self) -> tuple[str | None, float]:
        """With its mean probability where it is spoken."""
        if not self._seconds:
            return None, 0.0
        language = _likeliest(self._seconds)
        return language, self._weighted[language] / self._seconds[language]


def _is_clear(part: Monolingual, language: str) -> bool:
    is_long_enough = part.encoded.passage.voiced_seconds() >= _LEAST_VOICED_SECONDS
    return is_long_enough and part.probabilities[language] >= _SURE


def _likeliest(weights: dict[str, float]) -> str:
    return max(weights, key=weights.__getitem__)


def _phrases(passage: Passage) -> list[tuple[int, int]]:
    """Ranges of utterances, parted at the longest pauses, each long enough to show its language."""
    edges, pauses, cuts = passage.edges, passage.pauses(), [0, len(passage.utterances)]
    for cut in sorted(range(1, cuts[-1]), key=lambda cut: -pauses[cut - 1]):
        tried = sorted([*cuts, cut])
        shortest = min(passage.voiced_seconds(edges[a], edges[b]) for a, b in pairwise(tried))
        if shortest >= _LEAST_VOICED_SECONDS:
            cuts = tried
    return list(pairwise(cuts))
