"""The short id that the console shows, which is the end of a whole one."""

import re
from uuid import UUID

import typer

from earmark.client.admin import AdminClient
from earmark.finding_api import with_client
from earmark.operating.installation import with_admin
from earmark.terminal import local_time, say
from earmark_contracts.api.pages import Page
from earmark_contracts.api.short_ids import SHORT_ID, ShortIdMatch
from earmark_core.errors import EarmarkError


def transcription_id(text: str) -> UUID:
    """Reads an argument. A short id is looked up where the command's own request will go."""
    if isinstance(id := _parsed(text), UUID):
        return id

    return _only(id, with_client(lambda client: AdminClient(client).short_id_matches(id)))


def operators_transcription_id(text: str) -> UUID:
    """The same, for the commands that also work with no API running."""
    if isinstance(id := _parsed(text), UUID):
        return id

    return _only(id, with_admin(lambda admin: admin.short_id_matches(id)))


def _parsed(text: str) -> UUID | str:
    try:
        return UUID(text.strip())
    except ValueError:
        # The console puts an ellipsis before it.
        if re.fullmatch(SHORT_ID, short := text.strip().lstrip("….").lower()):
            return short
    raise typer.BadParameter("Give a whole id, or its last 4 to 12 characters")


def _only(short: str, found: Page[ShortIdMatch]) -> UUID:
    if not found.items:
        raise EarmarkError(f"No transcription's id ends in {short}. See `earmark list`.")
    if len(found.items) == 1:
        return found.items[0].id
    for each in found.items:
        say(f"{each.id}  {each.status}  {local_time(each.created_at)}  {each.user_id}")
    raise EarmarkError(f"{short} fits several transcriptions. Give the whole id of one.")
