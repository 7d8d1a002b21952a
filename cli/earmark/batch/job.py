"""One recording's way from the user's disk to a transcript."""

import asyncio
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from uuid import UUID

from rich.filesize import decimal

from earmark.batch.earlier import find_earlier, sha256_of
from earmark.batch.sources import Source, file_mode
from earmark.client import Client
from earmark.client.client import RequestOptions
from earmark.terminal import bar, print_result, say
from earmark.whole_files import write_whole
from earmark_contracts.api.recordings import Recording
from earmark_contracts.api.transcriptions import Transcription
from earmark_contracts.api.transcripts import Format
from earmark_contracts.status import Status
from earmark_core.errors import EarmarkError

Show = Callable[[str], None]
Turns = defaultdict[str | None, asyncio.Lock]

_REDRAW_SECONDS = 2


def _unseen(detail: str) -> None:
    pass


@dataclass(frozen=True)
class Job:
    source: Source
    output: Path | None
    """None is stdout."""
    format: Format
    options: RequestOptions
    _: KW_ONLY
    again: bool = False
    """Whether to pay for a new transcript where there is one."""
    turns: Turns = field(default_factory=lambda: defaultdict(asyncio.Lock))
    """By hash. The jobs of a batch share it, so that a copy of a file finds the first one's."""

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

    async def run(self, client: Client, show: Show = _unseen) -> UUID:
        """Writes the transcript, and returns the transcription's id."""
        id = await self._transcription(client, show)
        transcription = await _wait(client, id, show)
        if transcription.status is not Status.COMPLETED:
            cause = f": {transcription.error.message}" if transcription.error else "."
            raise EarmarkError(f"Transcription {id} ended as {transcription.status}{cause}")
        text = await client.export(id, self.format)
        if self.output:
            write_whole(self.output, text)
        else:
            print_result(text)
        return id

    async def _transcription(self, client: Client, show: Show) -> UUID:
        location = self.source.location
        if isinstance(location, Path):
            show("reading")
            sha256 = await sha256_of(location)
            async with self.turns[sha256]:
                if earlier := await self._earlier(client, sha256):
                    return earlier
                return await self._request(client, await _upload(client, location, show))
        show("fetching")
        fetched = await client.upload_url(location)
        async with self.turns[fetched.sha256]:
            return await self._request(client, fetched)

    async def _request(self, client: Client, recording: Recording) -> UUID:
        # Only now is a URL's hash known, and another run may have been uploading the same file.
        if earlier := await self._earlier(client, recording.sha256):
            await client.delete_recording(recording.id)
            return earlier
        return (await client.request_transcription(recording.id, **self.options)).id

    async def _earlier(self, client: Client, sha256: str | None) -> UUID | None:
        if self.again or not sha256 or not (id := await find_earlier(client, sha256, self.options)):
            return None
        say(f"{self.source} was sent before, so that transcript is used. --again makes a new one.")
        return id


async def _wait(client: Client, id: UUID, show: Show) -> Transcription:
    if show is _unseen:
        # The jobs of a batch draw no bar, and would spend the rate limit on asking.
        return await client.wait(id)
    progress = None
    while True:
        show("waiting for the transcript" if progress is None else bar(progress))
        transcription = await client.transcription(id, wait=_REDRAW_SECONDS)
        if transcription.status.ended:
            return transcription
        progress = transcription.progress


async def _upload(client: Client, path: Path, show: Show) -> Recording:
    size = decimal(path.stat().st_size)
    return await client.upload(
        path, on_progress=lambda sent: show(f"uploading, {decimal(sent)} of {size}")
    )
