"""`earmark show`"""

import json

from earmark.client import Client
from earmark.commands.parameters import AsJson, TranscriptionId
from earmark.reaching import with_client
from earmark.terminal import local_time, print_json, print_table
from earmark_contracts.api.recordings import Recording
from earmark_contracts.api.transcriptions import HistoryEntry, Transcription


def command(id: TranscriptionId, as_json: AsJson = False) -> None:
    """Show a transcription and its history."""

    async def show(client: Client) -> None:
        transcription, history = await client.transcription(id), await client.history(id)
        if as_json:
            entries = [entry.model_dump(mode="json") for entry in history]
            print_json(transcription.model_dump(mode="json") | {"history": entries})
            return
        recording = await client.recording(transcription.recording_id)
        facts = _facts(transcription, recording).items()
        print_table(["", ""], [fact for fact in facts if fact[1] is not None])
        print()
        print_table(["TIME", "EVENT", "STATUS", "DETAILS"], map(_row, history))

    with_client(show)


def _facts(transcription: Transcription, recording: Recording) -> dict[str, object]:
    error, metadata = transcription.error, transcription.metadata
    return {
        "Transcription": transcription.id,
        "Recording": recording.id,
        "File": recording.filename,
        "Status": transcription.status,
        "Error": error and f"{error.code}: {error.message}",
        "Provider": transcription.provider,
        "Attempts": transcription.attempts,
        "Metadata": json.dumps(metadata, ensure_ascii=False) if metadata else None,
    }


def _row(entry: HistoryEntry) -> list[object]:
    details = (f"{name}={value}" for name, value in entry.details.items() if value is not None)
    return [local_time(entry.created_at), entry.type, entry.to_status, " ".join(details)]
