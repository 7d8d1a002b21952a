"""How the operators' commands put things on the screen."""

from collections.abc import Iterable, Mapping

from pydantic import BaseModel

from earmark.terminal import print_json, print_table
from earmark_contracts.api.admin_dead_letters import Excerpt
from earmark_contracts.status import Cause


def print_models(models: Iterable[BaseModel]) -> None:
    print_json([model.model_dump(mode="json") for model in models])


def print_facts(facts: Mapping[str, object]) -> None:
    print_table(["", ""], [fact for fact in facts.items() if fact[1] is not None])


def cause_text(cause: Cause) -> str:
    return f"{cause.code}: {cause.message}"


def excerpt_text(excerpt: Excerpt | None) -> str:
    if excerpt is None:
        return "(none)"
    if excerpt.truncated:
        return f"{excerpt.text}… ({excerpt.size_bytes:,} bytes in all)"
    return excerpt.text or "(empty)"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def age_text(seconds: float) -> str:
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"
