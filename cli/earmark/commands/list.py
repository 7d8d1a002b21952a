"""`earmark list`"""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated, TypeVar

import typer

from earmark.client import Client
from earmark.client.admin import AdminClient
from earmark.commands.parameters import AsJson
from earmark.finding_api import with_client
from earmark.short_ids import LONGEST_SEARCH
from earmark.terminal import local_time, print_json, print_table, say
from earmark_contracts.api.admin_transcriptions import AllTranscriptionsQuery, TranscriptionSummary
from earmark_contracts.api.pages import Page
from earmark_contracts.api.transcriptions import Transcription
from earmark_contracts.status import Status

Item = TypeVar("Item")
PAGE_SIZE = 100
_SEARCH = "With --all: an id, a short id, an external id, a user, or a part of a file name."


def command(
    status: Annotated[Status | None, typer.Option(help="Only those with this status.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most to list.")] = 20,
    as_json: AsJson = False,
    everyones: Annotated[bool, typer.Option("--all", help="Every user's. For operators.")] = False,
    search: Annotated[str, typer.Argument(help=_SEARCH, show_default=False)] = "",
) -> None:
    """List transcriptions, newest first."""
    if search and not everyones:
        raise typer.BadParameter("A search needs --all", param_hint="SEARCH")
    if len(search) > LONGEST_SEARCH:
        raise typer.BadParameter(f"Give at most {LONGEST_SEARCH} characters", param_hint="SEARCH")
    found: list[Transcription] | list[TranscriptionSummary]
    if everyones:
        found = summaries = with_client(lambda client: _anyones(client, search, status, limit))
        headings = ["ID", "STATUS", "USER", "ORG", "CREATED", "FILE"]
        rows = [_summary_row(each) for each in summaries]
    else:
        found = own = with_client(
            lambda client: _newest(partial(client.transcriptions, status=status), limit)
        )
        headings, rows = ["ID", "STATUS", "PROVIDER", "CREATED", "ERROR"], list(map(_row, own))
    if as_json:
        print_json([each.model_dump(mode="json") for each in found])
    elif found:
        print_table(headings, rows)
    elif search:
        say(f"No {f'{status} ' if status else ''}transcription matches {search}.")
    else:
        say(f"No transcription is {status}." if status else "There are no transcriptions yet.")


async def _anyones(
    client: Client, search: str, status: Status | None = None, limit: int = 20
) -> list[TranscriptionSummary]:
    def page(cursor: str | None, limit: int) -> Awaitable[Page[TranscriptionSummary]]:
        query = AllTranscriptionsQuery(q=search, status=status, cursor=cursor, limit=limit)
        return AdminClient(client).transcriptions(query)

    return await _newest(page, limit)


def _summary_row(each: TranscriptionSummary) -> list[object]:
    state = [each.id or "-", each.status or "not requested"]
    return [*state, each.user_id, each.org_id, local_time(each.created_at), each.filename]


async def _newest(read: Callable[..., Awaitable[Page[Item]]], limit: int) -> list[Item]:
    found: list[Item] = []
    cursor = None
    while len(found) < limit:
        page = await read(cursor=cursor, limit=min(limit - len(found), PAGE_SIZE))
        found += page.items
        if not (cursor := page.next_cursor):
            break
    return found[:limit]


def _row(each: Transcription) -> list[object]:
    error = each.error and each.error.code
    return [each.id, each.status, each.provider, local_time(each.created_at), error]
