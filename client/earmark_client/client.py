"""One method for each thing that the API does."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack
from uuid import UUID

from earmark_client.live import LiveRecording
from earmark_contracts.analysis import Analysis
from earmark_contracts.api.pages import Page
from earmark_contracts.api.recordings import Recording
from earmark_contracts.api.search import SearchHit
from earmark_contracts.api.transcriptions import HistoryEntry, Transcription
from earmark_contracts.api.transcripts import Format
from earmark_contracts.errors import EarmarkError
from earmark_contracts.passages import Match, Passage
from earmark_contracts.status import Status
from earmark_contracts.transcript import Transcript

_POLL_SECONDS = 25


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
    priority: int
    metadata: dict[str, Any] | None


class Client(LiveRecording):
    """Raises `ApiError` or `Unreachable`. `get`, `post` and `request` reach any other route."""

    async def upload(
        self,
        path: Path,
        *,
        filename: str | None = None,
        external_id: str | None = None,
        on_progress: Callable[[int], object] | None = None,
    ) -> Recording:
        """Streams a file. `on_progress` gets the number of bytes sent so far."""
        try:
            with path.open("rb") as file:
                size = file.seek(0, os.SEEK_END)
        except OSError as error:
            raise EarmarkError(f"{path} cannot be read: {error.strerror or error}.") from None

        async def chunks() -> AsyncIterator[bytes]:
            sent = 0
            with path.open("rb") as file:
                while chunk := await asyncio.to_thread(file.read, 2**20):
                    yield chunk
                    sent += len(chunk)
                    if on_progress:
                        on_progress(sent)

        name = os.fsencode(filename or path.name).decode(errors="replace")
        body = await self.request(
            "POST",
            "/v1/recordings",
            query={"filename": name, "external_id": external_id},
            chunks=chunks,
            headers={"Content-Type": "application/octet-stream", "Content-Length": str(size)},
        )
        return self.parse(Recording, body)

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
        cursor: str | None = None,
        limit: int | None = None,
    ) -> Page[Recording]:
        query = {"external_id": external_id, "sha256": sha256, "cursor": cursor, "limit": limit}
        return await self.get(Page[Recording], "/v1/recordings", **query)

    async def delete_recording(self, id: UUID) -> None:
        await self.request("DELETE", f"/v1/recordings/{id}")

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
        cursor: str | None = None,
        limit: int | None = None,
    ) -> Page[Transcription]:
        query = {"status": status, "recording_id": recording_id, "cursor": cursor, "limit": limit}
        return await self.get(Page[Transcription], "/v1/transcriptions", **query)

    async def cancel(self, id: UUID) -> Transcription:
        return await self.post(Transcription, f"/v1/transcriptions/{id}/cancel")

    async def retry(self, id: UUID) -> Transcription:
        """Stops waiting on an unknown outcome, and submits again. Both may be billed."""
        return await self.post(Transcription, f"/v1/transcriptions/{id}/retry")

    async def history(self, id: UUID) -> list[HistoryEntry]:
        """Oldest first."""
        return (await self.get(Page[HistoryEntry], f"/v1/transcriptions/{id}/history")).items

    async def transcript(self, id: UUID) -> Transcript:
        return await self.get(Transcript, f"/v1/transcriptions/{id}/transcript")

    async def export(self, id: UUID, format: Format, *, width: int | None = None) -> str:
        """The transcript as the content of a file."""
        path, query = f"/v1/transcriptions/{id}/transcript", {"format": format, "width": width}
        return (await self.request("GET", path, query=query)).decode()

    async def sentences(self, id: UUID) -> list[Passage]:
        return (await self.get(Page[Passage], f"/v1/transcriptions/{id}/sentences")).items

    async def paragraphs(self, id: UUID) -> list[Passage]:
        return (await self.get(Page[Passage], f"/v1/transcriptions/{id}/paragraphs")).items

    async def analysis(self, id: UUID) -> Analysis:
        return await self.get(Analysis, f"/v1/transcriptions/{id}/analysis")

    async def find(self, id: UUID, phrase: str) -> list[Match]:
        """Each place in one transcript."""
        return (await self.get(Page[Match], f"/v1/transcriptions/{id}/search", q=phrase)).items

    async def search(
        self, phrase: str, *, cursor: str | None = None, limit: int | None = None
    ) -> Page[SearchHit]:
        """Across the user's transcripts."""
        return await self.get(Page[SearchHit], "/v1/search", q=phrase, cursor=cursor, limit=limit)
