"""Mistakes in the settings that do not stop a start, such as a misspelt name."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from earmark_core.settings.file import CURLY_QUOTES, read_file
from earmark_core.settings.loading import Settings, accepted_names, env_file_path, variable_name

_PREFIXES = ("EARMARK_", "ELEVENLABS_", "SPEECHKIT_")
# The tests' own, and those that Kubernetes makes for a service called `earmark-…`.
_NOT_SETTINGS = re.compile(r"EARMARK_TEST_.*|.*_SERVICE_(HOST|PORT.*)|.*_PORT_\d+_(TCP|UDP).*")


@dataclass(frozen=True, slots=True)
class Mistake:
    detail: str
    remedy: str = ""
    is_misspelling: bool = False

    def __str__(self) -> str:
        return f"{self.detail} {self.remedy}".strip()


def find_mistakes() -> Iterator[Mistake]:
    accepted = accepted_names()
    file = read_file(env_file_path(), accepted)
    yield from map(Mistake, file.warnings)
    for name in file.values:
        if name not in accepted and name not in file.referenced:
            yield _unknown(name, f"{file.place(file.lines[name])}: ")
    for name, value in sorted(os.environ.items()):
        if name.upper() in accepted:
            if len(value) > 1 and {value[0], value[-1]} <= set(f"'\"{CURLY_QUOTES}"):
                yield Mistake(f"{name} has quotes as part of its value.", "Remove them.")
        elif _NOT_SETTINGS.fullmatch(name) or value.startswith("tcp://"):
            continue
        elif name.upper() not in file.referenced and (_is_ours(name) or _likely_setting(name)):
            yield _unknown(name)


def _unknown(name: str, place: str = "") -> Mistake:
    detail = f"{place}{name} is no setting, and is ignored."
    # Another program's `LOG_LEVEL` may be in the environment, but hardly in the file.
    if likely := _likely_setting(name) or (place and _likely_setting(f"EARMARK_{name}", 0.93)):
        return Mistake(detail, f"Did you mean {likely}?", is_misspelling=True)
    if _is_ours(name):
        return Mistake(detail, "Remove it, unless something else reads it.")
    return Mistake(detail, "If a library reads it, set it in the environment.")


def _is_ours(name: str) -> bool:
    return name.upper().startswith(_PREFIXES)


def _likely_setting(name: str, likeness: float | None = None) -> str | None:
    known = [variable_name(field) for field in Settings.model_fields]
    likeness = likeness or (0.86 if _is_ours(name) else 0.93)
    return next(iter(get_close_matches(name.upper(), known, 1, likeness)), None)
