"""The settings page. `python -m earmark_core.settings.reference` prints it."""

from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from earmark_core.settings.fields import Group
from earmark_core.settings.loading import Settings, variable_name

_INTRODUCTION = """\
<!-- Generated: python -m earmark_core.settings.reference > docs/settings.md -->

# Settings

Each setting is an environment variable, or a `NAME=value` line in `earmark.env` in the data folder.
The environment wins, and an empty value counts as unset. A service reads its settings once, when it
starts. `up` is [`earmark up`](command.md); under Compose, settings go in [`.env`](deployment.md).

The file is UTF-8 or UTF-16. A line may begin with `export`, a value may be in straight quotes, and
a `#` after a space starts a comment. `${NAME}` is replaced by that variable, from an earlier line
or from the environment. Put a value that holds ` #` or a `${` of its own in single quotes, and a
Windows path in none. Names and choices may be in any letter case.

A setting that cannot be read stops the start, with its line's number. `up`, `serve` and `doctor`
warn of a misspelt name, a name that is set twice, and a `${NAME}` that names no variable.
"""


def page() -> str:
    groups = (group for group in Settings.__bases__ if issubclass(group, Group))
    return "\n".join([_INTRODUCTION, *map(_section, groups)])


def _section(group: type[Group]) -> str:
    title = (group.__doc__ or group.__name__).splitlines()[0]
    rows = [("name", "default", "meaning"), ("---",) * 3] + [
        (f"`{variable_name(name)}`", _default(field), _meaning(field))
        for name, field in group.model_fields.items()
    ]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _default(field: FieldInfo) -> str:
    value = field.get_default(call_default_factory=True, validated_data={})
    if value is None or value in ("", [], {}):
        return ""
    if isinstance(value, Path):
        return "`earmark` in the platform's user data folder"
    written = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return f"`{written.lower() if isinstance(value, bool) else written}`"


def _meaning(field: FieldInfo) -> str:
    sentences = (field.description or "").replace("|", r"\|").split()
    is_list = get_origin(field.annotation) is list
    kind = get_args(field.annotation)[0] if is_list else field.annotation
    if get_origin(kind) is Literal:
        choices = ", ".join(f"`{choice}`" for choice in get_args(kind))
        sentences.append(f"{'Any' if is_list else 'One'} of {choices}.")
    if is_list and "commas" not in (field.description or ""):
        sentences.append("A list, with commas.")
    return " ".join(sentences)


if __name__ == "__main__":
    print(page(), end="")
