"""One recording's way from the user's disk to a transcript."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from uuid import UUID

from rich.filesize import decimal

from earmark.batch.pending import Pending
from earmark.batch.sources import Source, file_mode
from earmark.client import ApiError, Client
from earmark.client.client import RequestOptions
from earmark.terminal import print_result
from earmark.whole_files import write_whole
from earmark_contracts.api.transcripts import Format
from earmark_contracts.status import Status
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings

Show = Callable[[str], None]


@dataclass(frozen=True)
class Job:
    source: Source
    output: Path | None
    """None is stdout."""
    format: Format
    options: RequestOptions
    settings: Settings

    def check(self) -> None:
        """Raises what can be known to go wrong, before a stack is started or a provider paid."""
        self.source.check()
        if self.output is None:
            return
        if os.path.realpath(self.output) == self.source.identity:
            raise EarmarkError("The transcript would replace the recording. Give another --output.")
        self.output.parent.mkdir(parents=True, exist_ok=True)
        in_place = file_mode(self.output) and not self.output.is_file()
        if self.output.is_dir() or not os.access(
            self.output if in_place else self.output.parent, os.W_OK
        ):
            raise EarmarkError(f"{self.output} cannot be written. Give another --output.")

    async def run(self, client: Client, show: Show = lambda detail: None) -> UUID:
        """Writes the transcript, and returns the transcription's id."""
        pending = Pending(self.settings.data_dir, self.source, self.settings.url, self.options)
        id = await _still_good(client, pending.recall()) or await self._request(client, show)
        pending.remember(id)
        show("waiting for the transcript")
        transcription = await client.wait(id)
        if transcription.status is not Status.COMPLETED:
            pending.forget()
            cause = f": {transcription.error.message}" if transcription.error else "."
            raise EarmarkError(f"Transcription {id} ended as {transcription.status}{cause}")
        text = await client.export(id, self.format)
        if self.output:
            write_whole(self.output, text)
        else:
            print_result(text)
        pending.forget()
        return id

    async def _request(self, client: Client, show: Show) -> UUID:
        location = self.source.location
        if isinstance(location, Path):
            size = decimal(location.stat().st_size)
            recording = await client.upload(
                location, on_progress=lambda sent: show(f"uploading, {decimal(sent)} of {size}")
            )
        else:
            show("fetching")
            recording = await client.upload_url(location)
        return (await client.request_transcription(recording.id, **self.options)).id


async def _still_good(client: Client, id: UUID | None) -> UUID | None:
    try:
        if id and (await client.transcription(id)).status not in (Status.FAILED, Status.CANCELLED):
            return id
    except ApiError as error:
        if error.status != 404:
            raise
    return None
