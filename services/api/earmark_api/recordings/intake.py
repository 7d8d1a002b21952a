"""Taking in a recording: stream it to the store, probe it, and only then give it a row."""

import asyncio
import hashlib
import os
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from uuid import UUID

from aiohttp import web
from uuid_utils.compat import uuid7

from earmark_api.http.backend import BACKEND
from earmark_api.http.call import Call
from earmark_api.http.shares import Turns
from earmark_api.problems import Problem
from earmark_contracts.api.recordings import RecordingLabels
from earmark_contracts.events import RecordingState
from earmark_core.media import BadMedia, MediaInfo, probe
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.journal import Journal
from earmark_core.runtime.tracing import Trace
from earmark_core.settings import Settings
from earmark_core.storage import Storage, StorageUnavailable

# A larger file is taken at its header's word, until kickoff has decoded it.
_MEASURED_BYTES = 2**24
sql = Queries(__file__)
UPLOADS = web.AppKey("uploads", Turns)
PROBES = web.AppKey("probes", Turns)


class Repeat(Problem):
    """The user has a recording with this `repeat_key` already."""

    def __init__(self, key: bytes) -> None:
        super().__init__(409, "repeated", "An earlier request stored this recording.")
        self.key = key


def external_id_taken() -> Problem:
    detail = "Another recording has this external_id. Use that one, or delete it."
    return Problem(409, "external_id_taken", detail)


async def take_in(
    call: Call,
    chunks: AsyncIterable[bytes],
    labels: Callable[[], RecordingLabels],
    repeat_key: Callable[[str], Awaitable[bytes]] | None = None,
) -> Row:
    intake = Intake(call.request.app, *call.owner, call.trace, call.client_session_id)
    row = await intake.take(chunks, labels, repeat_key)
    call.recording_id = row["id"]
    return row


@dataclass(frozen=True, slots=True)
class Intake:
    """It needs no request, as a resumable upload may be finished after its client has left."""

    app: web.Application
    org_id: str
    user_id: str
    trace: Trace | None = None
    client_session_id: str | None = None
    before_row: Callable[[Session, UUID], Awaitable[None]] | None = None
    """Runs in the transaction that writes the recording's row, with its id. It may refuse."""

    async def take(
        self,
        chunks: AsyncIterable[bytes],
        labels: Callable[[], RecordingLabels],
        repeat_key: Callable[[str], Awaitable[bytes]] | None = None,
    ) -> Row:
        """`labels` is asked after the audio is read, as a form may have fields behind its file.

        So is `repeat_key`, with the audio's SHA-256. Of two with one key, one raises `Repeat`.
        """
        backend, owner = self.app[BACKEND], (self.org_id, self.user_id)
        storage = backend.storage
        id, began = uuid7(), datetime.now(UTC)
        key = f"recordings/{id}"
        digest = hashlib.sha256()

        async def hashed() -> AsyncIterator[bytes]:
            async for chunk in chunks:
                digest.update(chunk)
                yield chunk

        await backend.tenants.fetch(self.org_id, sql.expect, id, key)
        try:
            async with self.app[UPLOADS].taking(owner):
                await storage.put(key, hashed())
            sha256 = digest.hexdigest()
            repeat = await repeat_key(sha256) if repeat_key else None
            async with self.app[PROBES].taking(owner):
                size, media = await asyncio.to_thread(_examine, storage, key, backend.settings)
            return await self._record(id, key, began, labels(), size, media, sha256, repeat)
        except Problem:
            # After any other failure the row may have been committed, so the audio must stay.
            with suppress(DatabaseUnavailable, StorageUnavailable):
                await storage.delete(key)
                await backend.tenants.fetch(self.org_id, sql.stop_expecting, id)
            raise

    async def _record(
        self,
        id: UUID,
        key: str,
        began: datetime,
        labels: RecordingLabels,
        size: int,
        media: MediaInfo,
        sha256: str,
        repeat_key: bytes | None,
    ) -> Row:
        org_id, user_id = self.org_id, self.user_id
        async with self.app[BACKEND].tenants.transaction(org_id) as session:
            if not await session.fetch(sql.stop_expecting, id):
                raise Problem(408, "request_timeout", "The upload took days, and was given up.")
            if self.before_row:
                await self.before_row(session, id)
            row = await session.fetchrow(
                sql.insert,
                *(id, org_id, user_id, labels.external_id, labels.filename, key, size, began),
                *(media.container, media.codec, media.channels, media.sample_rate),
                *(media.duration_seconds, media.has_video, media.content_type),
                *(sha256, repeat_key, media.is_plain, media.has_sound, media.audio_tracks),
            )
            if row is None and repeat_key:
                raise Repeat(repeat_key)
            if row is None:
                raise external_id_taken()
            journal = Journal()
            state = RecordingState(recording_id=id, org_id=org_id, user_id=user_id, version=1)
            journal.change_recording("created", state, self.trace, self.client_session_id)
            await journal.write(session)
        return row


def _examine(storage: Storage, key: str, settings: Settings) -> tuple[int, MediaInfo]:
    try:
        with storage.open(key) as file:
            limit = settings.max_audio_hours * 3600
            media = probe(file, max_seconds=limit, small_bytes=_MEASURED_BYTES)
            return file.seek(0, os.SEEK_END), media
    except BadMedia as error:
        raise Problem(422, error.code, str(error)) from None
