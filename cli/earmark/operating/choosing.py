"""Options that choose dead letters and receipts, and the requests that they make up."""

import re
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from typing import Annotated, TypeVar
from uuid import UUID

import typer
from pydantic import BaseModel, ValidationError

from earmark.short_ids import operators_transcription_id
from earmark_contracts.api.pages import Page, PageQuery

Request = TypeVar("Request", bound=BaseModel)
Query = TypeVar("Query", bound=PageQuery)
Item = TypeVar("Item")
_PAGE_SIZE = 100
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_TIMES = "an age such as 90s, 15m, 2h or 7d, or a time such as 2026-03-01T14:30"


def parse_time(text: str) -> datetime:
    """A time with no zone is local, as are those that the command prints."""
    try:
        if age := re.fullmatch(r"(\d+(?:\.\d+)?) ?([smhd])", text.strip()):
            return datetime.now(UTC) - timedelta(**{_UNITS[age[2]]: float(age[1])})
        return datetime.fromisoformat(text.strip()).astimezone(UTC)
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"Give {_TIMES}") from None


Ids = Annotated[list[UUID] | None, typer.Argument(metavar="[ID]...", help="Only these.")]
OfTranscription = Annotated[
    UUID | None,
    typer.Option(
        "--transcription",
        metavar="ID",
        parser=operators_transcription_id,
        help="Only this transcription's.",
    ),
]
Since = Annotated[
    datetime | None, typer.Option(parser=parse_time, metavar="TIME", help=f"From {_TIMES}.")
]
Until = Annotated[
    datetime | None, typer.Option(parser=parse_time, metavar="TIME", help="Before an age or time.")
]
Limit = Annotated[int, typer.Option(min=1, help="The most to list.")]


def request_of(model: type[Request], **options: object) -> Request:
    """Refuses what the API would, in the words of the command line."""
    try:
        return model(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        problem = re.sub(r"\b(all|since|until)\b", r"--\1", problem)
        place = "".join(f"{name}: " if name == "ids" else f"--{name}: " for name in first["loc"])
        raise typer.TyperException(f"{place}{problem}") from None


async def newest(
    read: Callable[[Query], Awaitable["Page[Item]"]], query: Query, limit: int
) -> tuple[list[Item], bool]:
    """Up to `limit` items, and whether more follow."""
    items: list[Item] = []
    cursor = None
    while wanted := min(limit - len(items), _PAGE_SIZE):
        page = await read(query.model_copy(update={"cursor": cursor, "limit": wanted}))
        items += page.items
        if not (cursor := page.next_cursor):
            break
    return items, cursor is not None
