"""`earmark show`"""

import json
from typing import Annotated
from uuid import UUID

import typer

from earmark.client import ApiError, Client
from earmark.commands.list import LONGEST_SEARCH, find_anyones, summary_row
from earmark.commands.parameters import AsJson
from earmark.finding_api import with_client
from earmark.short_ids import transcription_id
from earmark.terminal import local_time, one_line, print_json, print_table, say
from earmark_contracts.api.admin_transcriptions import TranscriptionSummary
from earmark_contracts.api.transcriptions import HistoryEntry, Transcription
from earmark_contracts.api.waits import Wait
from earmark_core.errors import EarmarkError

_ID = "An id, whole or short. An operator may also give a user, an external id or a file name."
_SHORTEST_SEARCH = 3


def _found(text: str) -> UUID:
    if not _SHORTEST_SEARCH <= len(text := text.strip()) <= LONGEST_SEARCH:
        raise typer.BadParameter("Give a whole id, or its last 4 to 12 characters")
    try:
        return UUID(text)
    except ValueError:
        return with_client(lambda client: _only_match(client, text)) or transcription_id(text)


async def _as_operator(client: Client, text: str) -> list[TranscriptionSummary] | None:
    """What fits the text, or None where the token is not an operator's."""
    try:
        return await find_anyones(client, text)
    except ApiError as error:
        if error.status != 403:
            raise
        return None


async def _only_match(client: Client, text: str) -> UUID | None:
    """None for one who is no operator, and so can only mean a short id."""
    if (found := await _as_operator(client, text)) is None:
        return None
    # A short id means its transcription, and not the others of that recording.
    short = text.lstrip("….").lower()
    found = [each for each in found if len(short) > 3 and str(each.id).endswith(short)] or found
    if not found:
        raise EarmarkError(f"No transcription matches {text}. See `earmark list --all`.")
    if len(found) > 1:
        for each in found:
            say(one_line("  ".join(str(cell) for cell in summary_row(each) if cell)))
        raise EarmarkError(f"{text} fits several transcriptions. Give the whole id of one.")
    if (only := found[0]).id is None:
        raise EarmarkError(
            f"Recording {only.recording_id} of {only.user_id} was uploaded, "
            "but no transcription was requested."
        )
    return only.id


def command(
    id: Annotated[UUID, typer.Argument(metavar="ID", parser=_found, help=_ID)],
    as_json: AsJson = False,
) -> None:
    """Show a transcription and its history."""

    async def show(client: Client) -> None:
        transcription, history = await client.transcription(id), await client.history(id)
        if as_json:
            entries = [entry.model_dump(mode="json") for entry in history]
            print_json(transcription.model_dump(mode="json") | {"history": entries})
            return
        facts = _facts(transcription, await _origin(client, transcription)).items()
        warnings = [("Warning", f"{each.code}: {each.message}") for each in transcription.warnings]
        print_table(["", ""], [fact for fact in facts if fact[1] is not None] + warnings)
        print()
        print_table(["TIME", "EVENT", "STATUS", "DETAILS"], map(_row, history))

    with_client(show)


async def _origin(client: Client, transcription: Transcription) -> dict[str, object]:
    """An operator may read anyone's transcription, but their recording only in a summary."""
    try:
        return {"File": (await client.recording(transcription.recording_id)).filename}
    except ApiError as error:
        if error.status != 404:
            raise
    for each in await _as_operator(client, str(transcription.id)) or []:
        return {"File": each.filename, "User": each.user_id, "Org": each.org_id}
    return {}


def _facts(transcription: Transcription, origin: dict[str, object]) -> dict[str, object]:
    error, metadata = transcription.error, transcription.metadata
    return {
        "Transcription": transcription.id,
        "Recording": transcription.recording_id,
        **origin,
        "Status": transcription.status,
        "Waiting for": _wait_text(transcription.waiting_for),
        "Error": error and f"{error.code}: {error.message}",
        "Provider": transcription.provider,
        "Attempts": transcription.attempts,
        "Unconfirmed attempts": transcription.unconfirmed_attempts or None,
        "Metadata": json.dumps(metadata, ensure_ascii=False) if metadata else None,
    }


def _wait_text(wait: Wait | None) -> str | None:
    if wait and wait.until:
        return f"{wait.description}, until {local_time(wait.until)} at the latest"
    return wait.description if wait else None


def _row(entry: HistoryEntry) -> list[object]:
    details = (f"{name}={value}" for name, value in entry.details.items() if value is not None)
    return [local_time(entry.created_at), entry.type, entry.to_status, " ".join(details)]
