"""Named queries, kept as SQL beside the module that runs them."""

import re
from pathlib import Path

_HEADING = re.compile(r"^-- name: (\w+)$", re.MULTILINE)


class Queries:
    """`Queries(__file__).claim` is the text under `-- name: claim` in that module's `.sql` twin."""

    def __init__(self, module_file: str) -> None:
        text = Path(module_file).with_suffix(".sql").read_text(encoding="utf-8")
        _, *parts = _HEADING.split(text)
        for name, query in zip(parts[::2], parts[1::2], strict=True):
            setattr(self, name, query.strip())

    def __getattr__(self, name: str) -> str:
        raise AttributeError(f"There is no query named {name}.")
