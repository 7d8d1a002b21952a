"""Languages as providers name them, and as a transcript does."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from iso639 import Lang

# Whisper's names and codes that ISO 639 does not have.
_ALIASES = {
    "cantonese": "yue",
    "greek": "ell",
    "haitian creole": "hat",
    "iw": "heb",
    "jw": "jav",
    "myanmar": "mya",
    "nynorsk": "nno",
}


def three_letters(language: str | None) -> str | None:
    """From a code or an English name: `en`, `en_us` and `english` all give `eng`."""
    found = _find(language) if language else None
    return (found.pt3 or None) if found else None


def two_letters(language: str) -> str:
    """A language that has no such code keeps the one it came with."""
    found = _find(language)
    return (found.pt1 if found else None) or language


def _find(language: str) -> "Lang | None":
    # Imported here, as its tables are of no use with the other providers.
    from iso639 import Lang, is_language

    name = re.split("[-_]", language.strip().lower())[0]
    name = _ALIASES.get(name, name)
    return next((Lang(each) for each in (name, name.title()) if is_language(each)), None)
