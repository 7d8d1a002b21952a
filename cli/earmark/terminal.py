"""What the command prints: results on stdout, all else on stderr.

File names, transcripts and error texts come from strangers, so nothing here reads markup, and no
control character reaches a terminal.
"""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

PROGRESS_LINE_SECONDS = 10
# Control characters but tab and newline, overrides of direction, and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Writes each unsafe character as an escape that JSON also reads."""
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def one_line(text: str) -> str:
    return printable(re.sub(r"\s*[\n\t]\s*", " ", text))


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"


def say(text: str) -> None:
    print(one_line(text), file=sys.stderr, flush=True)


def complain(text: str) -> None:
    say(f"earmark: {text}")


def print_result(text: str) -> None:
    """A pipe or a file gets the text exactly, as UTF-8."""
    text = text.removesuffix("\n")
    if sys.stdout.isatty():
        print(printable(text), flush=True)  # A spinner keeps clear of what goes this way.
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{text}\n".encode(errors="replace"))
        sys.stdout.buffer.flush()


def print_json(value: object) -> None:
    print_result(printable(json.dumps(value, indent=2, ensure_ascii=False)))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The last column wraps to fit a terminal. In a pipe a row is always one line."""
    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for number, heading in enumerate(headings, start=1):
        table.add_column(heading, no_wrap=number < len(headings), overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else one_line(str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 100_000)
    with console.capture() as drawn:
        console.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()), flush=True)


@contextmanager
def step(title: str, *, at_once: bool = True) -> Iterator[Callable[[str], None]]:
    """Shows that something long is under way, and gives a function that shows how far it is.

    A terminal gets a spinner that vanishes afterwards, and a log gets a line now and then. Work
    that is usually in a cache passes `at_once=False`, and is not seen until it reports.
    """
    with (_spinner if sys.stderr.isatty() else _occasional_lines)() as draw:
        if at_once:
            draw(title)
        yield lambda detail: draw(f"{title}: {detail}")


def bar(fraction: float, width: int = 20) -> str:
    done = int(fraction * width)
    return f"{'█' * done}{'░' * (width - done)} {fraction:.0%}"


@contextmanager
def _spinner() -> Iterator[Callable[[str], None]]:
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    # Lines printed meanwhile pass through this console, and must come out as they went in.
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    shared = sys.stdout.isatty()
    with Progress(*columns, console=console, transient=True, redirect_stdout=shared) as progress:
        task = progress.add_task("", visible=False)
        yield lambda text: progress.update(task, description=one_line(text), visible=True)


@contextmanager
def _occasional_lines() -> Iterator[Callable[[str], None]]:
    due = 0.0

    def draw(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + PROGRESS_LINE_SECONDS
            say(f"{text}…")

    yield draw
