"""Figures over several rounds, and how they are printed."""

import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

Item = TypeVar("Item")


@dataclass
class Table:
    """Each cell holds one value a round."""

    title: str
    rows: dict[str, dict[str, list[float]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )

    def add(self, row: str, **values: float) -> None:
        for column, value in values.items():
            self.rows[row][column].append(value)

    def add_column(self, column: str, values: Mapping[str, float]) -> None:
        for row, value in values.items():
            self.add(row, **{column: value})

    def median(self, row: str, column: str) -> float | None:
        values = self.rows.get(row, {}).get(column)
        return statistics.median(values) if values else None

    def as_json(self) -> dict[str, Any]:
        return {
            row: {name: {"median": self.median(row, name), "rounds": cells[name]} for name in cells}
            for row, cells in self.rows.items()
        }

    def as_markdown(self) -> str:
        columns = list(dict.fromkeys(name for cells in self.rows.values() for name in cells))
        lines = [["", *(name.replace("_", " ") for name in columns)]]
        for row, cells in self.rows.items():
            lines.append([row, *(_with_spread(cells.get(name, [])) for name in columns)])
        return markdown(self.title, lines)


def markdown(title: str, lines: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines = [lines[0], ["-" * width for width in widths], *lines[1:]]
    drawn = (f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
    return "\n".join(["", title, "", *drawn])


def rounded(value: float) -> str:
    decimals = 0 if isinstance(value, int) or value >= 100 else 1 if value >= 10 else 2
    return f"{value:,.{decimals}f}"


def percentile(values: Sequence[float], percent: float) -> float:
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def interleaved(items: Sequence[Item], rounds: int) -> Iterator[Item]:
    """Each round starts with another item, so that none always follows the same one."""
    for number in range(rounds):
        first = number % max(1, len(items))
        yield from (*items[first:], *items[:first])


def progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _with_spread(values: list[float]) -> str:
    if len(values) < 2:
        return "".join(map(rounded, values))
    return (
        f"{rounded(statistics.median(values))} ({rounded(min(values))} to {rounded(max(values))})"
    )
