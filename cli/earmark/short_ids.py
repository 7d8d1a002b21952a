"""Finding the one transcription that an argument names. A short id is the end of a whole one."""

import re
from collections.abc import Sequence
from uuid import UUID

import typer

from earmark.client import ApiError, Client
from earmark.client.admin import AdminClient
from earmark.finding_api import with_client
from earmark.operating.installation import with_admin
from earmark.terminal import local_time, one_line, say
from earmark_contracts.api.admin_transcriptions import AllTranscriptionsQuery, TranscriptionSummary
from earmark_contracts.api.short_ids import SHORT_ID, ShortIdMatch
from earmark_core.errors import EarmarkError

LONGEST_SEARCH = 255
_NO_ID = "Give a whole id, or its last 4 to 12 characters"


def transcription_id(text: str) -> UUID:
    """Reads an argument. A short id is looked up where the command's own request will go."""
    if isinstance(id := _parsed(text), UUID):
        return id

    return _only(id, with_client(lambda client: AdminClient(client).short_id_matches(id)).items)


def operators_transcription_id(text: str) -> UUID:
    """The same, for the commands that also work with no API running."""
    if isinstance(id := _parsed(text), UUID):
        return id

    return _only(id, with_admin(lambda admin: admin.short_id_matches(id)).items)


def searched_transcription_id(text: str) -> UUID:
    """The same, where an operator may also give a user, an external id or a file name."""
    if not 0 < len(text := text.strip()) <= LONGEST_SEARCH:
        raise typer.BadParameter(_NO_ID)
    if id := _whole(text):
        return id
    if (found := with_client(lambda client: search_as_operator(client, text))) is None:
        return transcription_id(text)
    if not found:
        raise EarmarkError(f"No transcription matches {text}. See `earmark list --all`.")
    # A short id means its transcription, and not the others of that recording.
    if short := _short(text):
        named = {each.recording_id for each in found if str(each.id).endswith(short)}
        found = [it for it in found if it.recording_id not in named or str(it.id).endswith(short)]
    return _only(text, found)


async def search_as_operator(client: Client, text: str) -> list[TranscriptionSummary] | None:
    """The newest that fit the text, or None where the token is not an operator's."""
    try:
        return (await AdminClient(client).transcriptions(AllTranscriptionsQuery(q=text))).items
    except ApiError as error:
        if error.status != 403:
            raise
        return None


def _parsed(text: str) -> UUID | str:
    if id := _whole(text) or _short(text):
        return id
    raise typer.BadParameter(_NO_ID)


def _whole(text: str) -> UUID | None:
    try:
        return UUID(text.strip())
    except ValueError:
        return None


def _short(text: str) -> str | None:
    # The console puts an ellipsis before it.
    short = text.strip().lstrip("….").lower()
    return short if re.fullmatch(SHORT_ID, short) else None


def _only(text: str, found: Sequence[ShortIdMatch | TranscriptionSummary]) -> UUID:
    if not found:
        raise EarmarkError(f"No transcription's id ends in {text}. See `earmark list`.")
    if len(found) > 1:
        for each in found:
            file = each.filename if isinstance(each, TranscriptionSummary) else None
            state = [each.id or "-", each.status or "not requested", local_time(each.created_at)]
            say(one_line("  ".join(str(cell) for cell in (*state, each.user_id, file) if cell)))
        raise EarmarkError(f"{text} fits several transcriptions. Give the whole id of one.")
    if (only := found[0]).id is None:
        raise EarmarkError(
            f"Recording {only.recording_id} of {only.user_id} was uploaded, "
            "but no transcription was requested."
        )
    return only.id
