"""The kinds of abbreviation and ordinal that `yasbd` takes for the end of a sentence."""

from functools import cache

import regex

_ORDINAL = r"\d{1,2}|[IVX]{2,5}"
_STREET = r"\p{Lu}\p{L}+str"
_ONE_CONSONANT = r"[бвгджзклмнпрстфхцчшщ]"
_LEADING_ON = {
    language: regex.compile(rf"(?:{pattern})\.")
    for languages, pattern in [
        ("cs da pl sk tr", _ORDINAL),
        ("de nl", _STREET),
        ("be bg mk sr uk", _ONE_CONSONANT),
        ("fi", "(?i:esim|ks|mm|n|nk|ns|ts|vrt)"),
        ("fr", "(?i:env)"),
    ]
    for language in languages.split()
}
# Spanish doubles the initials of a plural, as in "EE. UU." and "JJ. OO.".
_DOUBLED_INITIAL = regex.compile(r"(\p{Lu})\1")
_IN_SURNAMES = {"Da", "Das", "De", "Der", "Di", "Do", "Du", "El", "La", "Las", "Le", "Lo", "Los"}


def leads_on(word: str, next_word: str, language: str | None) -> bool:
    """Whether `word`, with its full stop, belongs to one sentence with the word after it."""
    if _DOUBLED_INITIAL.fullmatch(word[:-1]) and _DOUBLED_INITIAL.fullmatch(next_word):
        return True
    pattern = _LEADING_ON.get(language or "")
    return bool(pattern and pattern.fullmatch(word)) and next_word not in _openers(language)


def opens_a_sentence(word: str, language: str | None) -> bool:
    """After an initial, one letter may be another, and an article may begin a surname."""
    return len(word) > 1 and word not in _IN_SURNAMES and word in _openers(language or "en")


@cache
def _openers(language: str) -> frozenset[str]:
    """Words such as "Then", which have a capital only where they begin a sentence."""
    from yasbd.rules import get_supported_langs, load_rule

    if language not in get_supported_langs():
        return frozenset()
    return frozenset(load_rule(language, ext_registry={}).COMMON_SENT_STARTERS)
