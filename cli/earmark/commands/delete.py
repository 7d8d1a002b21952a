"""`earmark delete`"""

import sys
from typing import Annotated
from uuid import UUID

import typer

from earmark.client import ApiError, Client
from earmark.finding_api import with_client
from earmark.short_ids import transcription_id
from earmark_core.errors import EarmarkError


def command(
    id: Annotated[
        UUID,
        typer.Argument(
            metavar="ID", parser=transcription_id, help="A transcription's id, or a recording's."
        ),
    ],
    audio_only: Annotated[bool, typer.Option("--audio-only", help="Keep the transcripts.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask at a terminal.")] = False,
) -> None:
    """Erase a recording, with its audio and all its transcripts."""
    lost = "audio" if audio_only else "audio and all its transcripts"
    question = f"Erase the recording's {lost}? This cannot be undone. [y/N] "
    if not yes and sys.stdin.isatty() and not _agrees(question):
        raise EarmarkError("Nothing was deleted.")

    async def delete(client: Client) -> UUID:
        recording_id = await _recording_of(client, id)
        await (client.delete_audio if audio_only else client.delete_recording)(recording_id)
        return recording_id

    deleted = "The audio of recording" if audio_only else "Recording"
    print(f"{deleted} {with_client(delete)} is deleted.")


def _agrees(question: str) -> bool:
    print(question, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


async def _recording_of(client: Client, id: UUID) -> UUID:
    try:
        return (await client.transcription(id)).recording_id
    except ApiError as error:
        if error.status != 404:
            raise
        return id
