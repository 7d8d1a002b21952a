"""The words of a passage: a draft, and more work only where that falls short."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from earmark_engine.listening.language_changes import PLAUSIBLE, Monolingual, by_language, choose
from earmark_engine.listening.model import UNSURE_LOGPROB, Draft, Encoded, Model
from earmark_engine.listening.passages import Passage
from earmark_engine.listening.timing import has_strays, skipped, timed
from earmark_engine.listening.voices import CERTAIN_VOICE
from earmark_engine.tokens import Heard

# This one is Whisper's own threshold.
_NO_SPEECH = 0.6
_BELIEVABLE = 0.4
_MOST_RETRIES = 3
_SHORTEST_TO_HALVE_SECONDS = 4


@dataclass(frozen=True)
class Listener:
    model: Model
    hotwords: str
    language: str | None
    """The one that was asked for."""
    doubted: list[tuple[float, float]] = field(default_factory=list)
    """The places in the recording where words were written, and dropped as too unsure."""

    def prepare(self, passage: Passage) -> list[Monolingual]:
        if self.language:
            return [Monolingual(self.model.encode(passage), {self.language: 1.0})]
        return by_language(self.model, passage)

    def draft(self, encoded: Encoded, language: str, context: Sequence[int] = ()) -> Draft:
        return self.model.write(encoded, language, self.hotwords, context)

    def words(
        self, encoded: Encoded, language: str, draft: Draft, retries: int = _MOST_RETRIES
    ) -> list[Heard]:
        """With their times in the recording."""
        passage = encoded.passage
        may_halve = retries and passage.seconds > _SHORTEST_TO_HALVE_SECONDS
        if draft.ran_on and may_halve:
            return self._in_halves(passage, language, retries - 1)
        if _is_invented(draft, passage):
            return []
        if draft.ran_on:
            draft = self.model.write(encoded, language, self.hotwords, no_repeats=True)

        words = timed(self.model.align(encoded, language, draft), passage)
        gaps = list(skipped(words, passage)) if retries else []
        if may_halve and retries == _MOST_RETRIES and has_strays(gaps):
            return self._in_halves(passage, language, retries - 1)
        words = [_in_recording(word, passage) for word in words]
        for index, start, end in reversed(gaps):
            found = self._listen_again(passage.between(start, end), language, retries - 1)
            words[index:index] = _without_echoes(found, words[:index], words[index:])
        return words

    def _in_halves(self, passage: Passage, language: str, retries: int) -> list[Heard]:
        halves = map(self.model.encode, passage.halves())
        return [word for half in halves for word in self._afresh(half, language, retries)]

    def _afresh(self, encoded: Encoded, language: str, retries: int) -> list[Heard]:
        """Without the context, which may be what misled the first draft."""
        return self.words(encoded, language, self.draft(encoded, language), retries)

    def _listen_again(self, passage: Passage, language: str, retries: int) -> list[Heard]:
        """Alone, and at its own level, speech that Whisper skipped has nothing to hide behind."""
        words: list[Heard] = []
        is_speech = False
        for part in self.prepare(passage):
            chosen = choose(self.model, part, [language])
            draft = self.draft(part.encoded, chosen)
            is_speech |= bool(draft.tokens) and not _is_invented(draft, part.encoded.passage)
            # Made to write a language that it does not hear, Whisper recites stock phrases.
            if draft.logprob >= UNSURE_LOGPROB or part.probabilities[chosen] >= PLAUSIBLE:
                words += self.words(part.encoded, chosen, draft, retries)
        if words and fmean(word.probability for word in words) >= _BELIEVABLE:
            return words
        if is_speech:
            self.doubted.append((passage.utterances[0].start, passage.end))
        return []


def _is_invented(draft: Draft, passage: Passage) -> bool:
    """Whisper hears no speech, and either it or the voice detector is unsure of the contrary."""
    is_unsure = draft.logprob < UNSURE_LOGPROB or passage.voice.max() < CERTAIN_VOICE
    return draft.no_speech > _NO_SPEECH and bool(is_unsure)


def _in_recording(word: Heard, passage: Passage) -> Heard:
    start, end = passage.in_recording(word.start, word.end)
    return word._replace(start=start, end=end)


def _without_echoes(found: list[Heard], before: list[Heard], after: list[Heard]) -> list[Heard]:
    """Word times are rough, so a gap may hold a word from either side of it."""

    def same(one: Heard, other: Heard) -> bool:
        return _letters(one) == _letters(other)

    if found and before and same(found[0], before[-1]):
        found = found[1:]
    if found and after and same(found[-1], after[0]):
        found = found[:-1]
    return found


def _letters(word: Heard) -> str:
    return "".join(filter(str.isalnum, word.text.casefold()))
