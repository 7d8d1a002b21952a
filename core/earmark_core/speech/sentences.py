"""Where a sentence ends: by its punctuation, and by the abbreviations of its language."""

from functools import cache, lru_cache
from typing import TYPE_CHECKING

import regex

from earmark_core.speech.languages import language_of
from earmark_core.speech.short_forms import leads_on, opens_a_sentence
from earmark_core.speech.tokens import Token, Writing

if TYPE_CHECKING:
    from yasbd import BoundaryDetector

_FINAL_MARK = regex.compile(r"(?r)([\p{Sentence_Terminal}…\u037e])[\p{Pe}\p{Pf}\p{Pi}\p{Cf}\"' ]*")
_LOWER_CASE = regex.compile(r"\p{P}*[\p{Ll}--\p{Georgian}]", regex.V1)
_OPENS_WITH_A_CAPITAL = regex.compile(r"(?:^|[.!?] )[\p{P} ]{0,3}\p{Lu}")
_LAST_WORD = regex.compile(r"(?r)[\w.]{1,30}\.")
_FIRST_WORD = regex.compile(r"\w{1,30}")
_TOO_LONG_FOR_AN_ABBREVIATION = regex.compile(r"\p{L}{9,}\.")
# Before a small letter, these are abbreviations or ordinals, even ones that the library lacks.
_SHORT_FORM = regex.compile(r"\p{L}{1,4}\.|.*[\d.].*\.")
_ONE_CAPITAL = regex.compile(r"\p{Lu}\.")
_ANY_NAME = "Quorn"
_CLOSEST = {"no": "da", "gl": "es", "ca": "es", "be": "ru", "ms": "id", "lb": "de"}
# Between them, they have both ways of writing an ordinal.
_FOR_AN_UNKNOWN_LANGUAGE = ("en", "de")


def writing_of(text: str, language_code: str | None) -> Writing:
    return Writing(language_code, _OPENS_WITH_A_CAPITAL.search(text) is not None)


def ends_sentence(token: Token, following: Token | None = None) -> bool:
    # The pattern runs backwards, so it is anchored at the token's end.
    mark = _FINAL_MARK.match(token.text)
    if mark is None:
        # Greek's question mark is nearly always typed as a semicolon.
        return token.text.endswith(";") and language_of(token.writing.language_code) == "el"
    if following and mark[1] in ".．" and not following.spaced and following.text[0].isdigit():
        return False
    goes_on = following is not None and _LOWER_CASE.match(following.text) is not None
    if len(mark[0]) > 1 or token.text.endswith(("…", "..")):
        # `"Why?" she asked` is one sentence.
        return not goes_on
    word = _LAST_WORD.match(token.text)
    if word is None:
        return True
    language = token.writing.language_code
    # The library never breaks before a small letter, which some transcripts have throughout.
    next_word = _FIRST_WORD.search(following.text) if following and not goes_on else None
    if next_word and leads_on(word[0], next_word[0], language_of(language)):
        return False
    if _TOO_LONG_FOR_AN_ABBREVIATION.fullmatch(word[0]):
        return True
    if goes_on and token.writing.has_capitals and _SHORT_FORM.fullmatch(word[0]):
        return False
    if _ONE_CAPITAL.fullmatch(word[0]):
        opens = next_word is not None and opens_a_sentence(next_word[0], language_of(language))
        return opens or word[0] == "I."
    return _is_ordinary(word[0], language) or _breaks(
        word[0], next_word[0] if next_word else _ANY_NAME, language
    )


@lru_cache(maxsize=2**14)
def _is_ordinary(word: str, language_code: str | None) -> bool:
    """Whether its stop is final whatever follows. Speech repeats words, far more than pairs."""
    return word[:-1].isalpha() and all(
        _breaks(word, then, language_code) for then in (_ANY_NAME, "5")
    )


def _breaks(word: str, next_word: str, language_code: str | None) -> bool:
    """The library sees only these two words, so its time cannot grow faster than the text."""
    before = f"and {word}"
    text = f"{before} {next_word} and"
    return all(
        any(len(before) <= end <= len(before) + 1 for end in detector.detect(text))
        for detector in _detectors(language_of(language_code))
    )


@cache
def _detectors(language: str | None) -> list["BoundaryDetector"]:
    # Imported here, as most processes never divide a sentence.
    from yasbd import BoundaryDetector, get_supported_langs

    if language is None:
        return [BoundaryDetector(lang=each) for each in _FOR_AN_UNKNOWN_LANGUAGE]
    language = language if language in get_supported_langs() else _CLOSEST.get(language, "en")
    return [BoundaryDetector(lang=language)]
