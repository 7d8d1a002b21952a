"""One code for a language, however a provider, a request or a file's tag spells it."""

from functools import lru_cache

_NO_LANGUAGE = {None, "und", "mul", "mis", "zxx", "unk"}
_WRITTEN_FORMS = {"nb": "no", "nn": "no"}


@lru_cache(maxsize=256)
def language_of(tag: str | None) -> str | None:
    """`de` for `de`, `de-AT`, `deu` and `ger`. None for a tag that names no one language."""
    if not tag:
        return None
    # Imported here, as its tables take a while to load and most recordings have one track.
    from langcodes import Language

    try:
        code = Language.get(tag.strip()).prefer_macrolanguage().language
    except ValueError:
        return None
    return None if code in _NO_LANGUAGE else _WRITTEN_FORMS.get(code or "", code)
