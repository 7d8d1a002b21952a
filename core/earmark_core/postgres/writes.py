"""Several writes in one round trip, as the parts of one statement."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from earmark_core.postgres.sessions import Session

_PARAMETER = re.compile(r"\$(\d+)")


class Writes:
    """The parts see the tables as they were before any ran, so no two may change the same row.

    Foreign keys are checked, and triggers fire, when all have run. A part has no WITH of its own.
    """

    def __init__(self) -> None:
        self._parts: list[tuple[str, int]] = []
        self._arguments: list[object] = []

    def add(self, query: str, rows: Iterable[Sequence[object]], *arguments: object) -> None:
        """Takes what `Session.for_rows` takes. With no rows it adds nothing."""
        if columns := list(zip(*rows, strict=True)):
            self._parts.append((query, len(self._arguments)))
            self._arguments += [*columns, *arguments]

    async def run(self, session: Session) -> None:
        parts, arguments = tuple(self._parts), self._arguments
        self._parts, self._arguments = [], []
        if parts:
            await session.execute(_joined(parts), *arguments)


@cache
def _joined(parts: tuple[tuple[str, int], ...]) -> str:
    *others, last = (_renumbered(query.removesuffix(";"), offset) for query, offset in parts)
    named = ", ".join(f"part_{number} AS (\n{query}\n)" for number, query in enumerate(others))
    return f"WITH {named}\n{last}" if others else last


def _renumbered(query: str, offset: int) -> str:
    return _PARAMETER.sub(lambda found: f"${int(found[1]) + offset}", query)
