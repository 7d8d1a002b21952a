"""One method for each thing that the API does."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Any, Literal, ParamSpec, TypedDict, TypeVar, Unpack
from uuid import UUID

from earmark_client.accounts import Accounts
from earmark_client.errors import NotTranscribed
from earmark_client.live import LiveRecording
from earmark_client.reading import Reading
from earmark_client.subscriptions import Subscriptions
from earmark_client.uploading import FilePath, Uploading
from earmark_contracts.api.pages import Page
from earmark_contracts.api.recordings import Recording
from earmark_contracts.api.transcriptions import HistoryEntry, Transcription
from earmark_contracts.status import Status
from earmark_contracts.transcript import Transcript

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
_POLL_SECONDS = 25
_log = logging.getLogger("earmark_client")


class RequestOptions(TypedDict, total=False):
    language: str | None
    diarize: bool
    num_speakers: int | None
    keyterms: Sequence[str]
    tag_audio_events: bool
    multichannel: bool
    audio_track: int | Literal["all"] | None
    provider: str | None
    model: str | None
    provider_options: dict[str, dict[str, Any]] | None
    replace: bool
    priority: int
    metadata: dict[str, Any] | None


class Client(Uploading, Reading, LiveRecording, Subscriptions, Accounts):
    """Raises `ApiError` or `Unreachable`. `get`, `post` and `request` reach any other route."""

    async def transcribe(
        self,
        path_or_url: FilePath,
        *,
        external_id: str | None = None,
        user_id: str | None = None,
        timeout: float | None = None,
        **options: Unpack[RequestOptions],
    ) -> Transcript:
        """Makes a recording of a file or a URL, has it transcribed, and waits for the transcript.

        Raises `NotTranscribed` if that fails. After `timeout` seconds of waiting it raises
        `TimeoutError`, and the work goes on. Warnings go to the logger `earmark_client`.
        """
        if unknown := sorted(options.keys() - RequestOptions.__annotations__):
            raise TypeError(f"transcribe() has no option {unknown[0]!r}")
        client = self if user_id is None else self.for_user(user_id)
        if isinstance(path_or_url, str) and re.match(r"(?i)https?://", path_or_url):
            recording = await client.upload_url(path_or_url, external_id=external_id)
        else:
            recording = await client.upload(path_or_url, external_id=external_id)
        id = (await client.request_transcription(recording.id, **options)).id
        try:
            transcription = await asyncio.wait_for(client.wait(id), timeout)
        except TimeoutError:
            raise TimeoutError(f"Transcription {id} is still under way.") from None
        if transcription.status is not Status.COMPLETED:
            raise NotTranscribed(transcription)
        for warning in transcription.warnings:
            _log.warning("Transcription %s: %s", id, warning.message)
        return await client.transcript(id)

    async def each(
        self,
        listing: Callable[Arguments, Awaitable[Page[Item]]],
        /,
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> AsyncIterator[Item]:
        """The items of all pages, as in `client.each(client.search, "budget")`."""
        while True:
            page = await listing(*arguments, **named)
            for item in page.items:
                yield item
            if not page.next_cursor:
                return
            named["cursor"] = page.next_cursor

    async def upload_url(
        self, url: str, *, filename: str | None = None, external_id: str | None = None
    ) -> Recording:
        """Has the API fetch a recording."""
        return await self.post(
            Recording, "/v1/recordings", url=url, filename=filename, external_id=external_id
        )

    async def recording(self, id: UUID) -> Recording:
        return await self.get(Recording, f"/v1/recordings/{id}")

    async def recordings(
        self,
        *,
        external_id: str | None = None,
        sha256: str | None = None,
        scope: Literal["org"] | None = None,
        cursor: str | None = None,
        limit: int | None = None,
    ) -> Page[Recording]:
        query = {"external_id": external_id, "sha256": sha256, "cursor": cursor, "limit": limit}
        return await self.get(Page[Recording], "/v1/recordings", scope=scope, **query)

    async def delete_recording(self, id: UUID) -> None:
        await self.request("DELETE", f"/v1/recordings/{id}")

    async def delete_audio(self, id: UUID) -> None:
        """Deletes a recording's audio. Its transcripts stay."""
        await self.request("DELETE", f"/v1/recordings/{id}/audio")

    async def request_transcription(
        self, recording_id: UUID, **options: Unpack[RequestOptions]
    ) -> Transcription:
        """A new transcription, or the one that the recording has under way or completed."""
        return await self.post(
            Transcription, "/v1/transcriptions", recording_id=recording_id, **options
        )

    async def transcription(self, id: UUID, *, wait: float | None = None) -> Transcription:
        """With `wait`, returns when it ends or after that many seconds."""
        return await self.get(Transcription, f"/v1/transcriptions/{id}", wait=wait)

    async def wait(self, id: UUID) -> Transcription:
        """Returns once it is completed, failed or cancelled."""
        while True:
            transcription = await self.transcription(id, wait=_POLL_SECONDS)
            if transcription.status.ended:
                return transcription

    async def transcriptions(
        self,
        *,
        status: Status | None = None,
        recording_id: UUID | None = None,
        scope: Literal["org"] | None = None,
        cursor: str | None = None,
        limit: int | None = None,
    ) -> Page[Transcription]:
        query = {"status": status, "recording_id": recording_id, "cursor": cursor, "limit": limit}
        return await self.get(Page[Transcription], "/v1/transcriptions", scope=scope, **query)

    async def cancel(self, id: UUID) -> Transcription:
        return await self.post(Transcription, f"/v1/transcriptions/{id}/cancel")

    async def retry(self, id: UUID) -> Transcription:
        """Stops waiting on an unknown outcome, and submits again. Both may be billed."""
        return await self.post(Transcription, f"/v1/transcriptions/{id}/retry")

    async def history(self, id: UUID) -> list[HistoryEntry]:
        """Oldest first."""
        return (await self.get(Page[HistoryEntry], f"/v1/transcriptions/{id}/history")).items
