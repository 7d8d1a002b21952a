"""What was said last, with which Whisper is prompted so that it knows the subject and its names."""

import unicodedata

from earmark_engine.listening.model import UNSURE_LOGPROB, Draft

# Each token slows every step of the writing.
_MOST_TOKENS = 96


class Context:
    def __init__(self) -> None:
        self._tokens: dict[str, list[int]] = {}

    def of(self, language: str) -> list[int]:
        return self._tokens.get(language, [])

    def add(self, language: str, draft: Draft) -> None:
        """Whisper imitates its prompt, so after a poor draft it starts afresh."""
        is_punctuated = any(
            unicodedata.category(each) == "Po" for each in draft.text.replace("'", "")
        )
        is_sound = is_punctuated and not draft.ran_on and draft.logprob >= UNSURE_LOGPROB
        kept = [*self.of(language), *draft.tokens] if is_sound else []
        self._tokens[language] = kept[-_MOST_TOKENS:]
