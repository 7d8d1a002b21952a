"""`earmark list`"""

from typing import Annotated

import typer

from earmark.client import Client
from earmark.commands.parameters import AsJson
from earmark.finding_api import with_client
from earmark.terminal import local_time, print_json, print_table, say
from earmark_contracts.api.transcriptions import Transcription
from earmark_contracts.status import Status

PAGE_SIZE = 100


def command(
    status: Annotated[Status | None, typer.Option(help="Only those with this status.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most to list.")] = 20,
    as_json: AsJson = False,
) -> None:
    """List transcriptions, newest first."""
    found = with_client(lambda client: _newest(client, status, limit))
    if as_json:
        print_json([transcription.model_dump(mode="json") for transcription in found])
    elif found:
        print_table(["ID", "STATUS", "PROVIDER", "CREATED", "ERROR"], map(_row, found))
    else:
        say(f"No transcription is {status}." if status else "There are no transcriptions yet.")


async def _newest(client: Client, status: Status | None, limit: int) -> list[Transcription]:
    found: list[Transcription] = []
    cursor = None
    while wanted := min(limit - len(found), PAGE_SIZE):
        page = await client.transcriptions(status=status, cursor=cursor, limit=wanted)
        found += page.items
        if not (cursor := page.next_cursor):
            break
    return found


def _row(each: Transcription) -> list[object]:
    error = each.error and each.error.code
    return [each.id, each.status, each.provider, local_time(each.created_at), error]
