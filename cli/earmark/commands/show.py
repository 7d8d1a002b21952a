"""`earmark show`"""

import json
from typing import Annotated
from uuid import UUID

import typer

from earmark.client import ApiError, Client
from earmark.commands.parameters import AsJson
from earmark.finding_api import with_client
from earmark.short_ids import search_as_operator, searched_transcription_id
from earmark.terminal import local_time, print_json, print_table
from earmark_contracts.api.transcriptions import HistoryEntry, Transcription
from earmark_contracts.api.waits import Wait

_ID = "An id, whole or short. An operator may also give a user, an external id or a file name."


def command(
    id: Annotated[UUID, typer.Argument(metavar="ID", parser=searched_transcription_id, help=_ID)],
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
    for each in await search_as_operator(client, str(transcription.id)) or []:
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
