"""Taking in a recording: stream it to the store, probe it, and only then give it a row."""

import asyncio
import hashlib
import os
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from aiohttp import web
from uuid_utils.compat import uuid7

from earmark_api.http.call import Call
from earmark_api.http.shares import Turns
from earmark_api.problems import Problem
from earmark_contracts.api.recordings import RecordingLabels
from earmark_contracts.events import RecordingState
from earmark_core.media import BadMedia, MediaInfo, probe
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.records.journal import Journal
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


async def take_in(
    call: Call,
    chunks: AsyncIterable[bytes],
    labels: Callable[[], RecordingLabels],
    repeat_key: Callable[[str], Awaitable[bytes]] | None = None,
) -> Row:
    """`labels` is asked after the audio is read, as a form may have fields behind its file.

    So is `repeat_key`, with the audio's SHA-256. Of two uploads with one key, one raises `Repeat`.
    """
    storage = call.backend.storage
    id, began = uuid7(), datetime.now(UTC)
    key = f"recordings/{id}"
    digest = hashlib.sha256()

    async def hashed() -> AsyncIterator[bytes]:
        async for chunk in chunks:
            digest.update(chunk)
            yield chunk

    await call.fetch(sql.expect, id, key)
    try:
        async with call.request.app[UPLOADS].taking(call.owner):
            await storage.put(key, hashed())
        sha256 = digest.hexdigest()
        repeat = await repeat_key(sha256) if repeat_key else None
        async with call.request.app[PROBES].taking(call.owner):
            size, media = await asyncio.to_thread(_examine, storage, key, call.backend.settings)
        return await _record(call, id, key, began, labels(), size, media, sha256, repeat)
    except Problem:
        # After any other failure the row may have been committed, so the audio must stay.
        with suppress(DatabaseUnavailable, StorageUnavailable):
            await storage.delete(key)
            await call.fetch(sql.stop_expecting, id)
        raise


def _examine(storage: Storage, key: str, settings: Settings) -> tuple[int, MediaInfo]:
    try:
        with storage.open(key) as file:
            limit = settings.max_audio_hours * 3600
            media = probe(file, max_seconds=limit, small_bytes=_MEASURED_BYTES)
            return file.seek(0, os.SEEK_END), media
    except BadMedia as error:
        raise Problem(422, error.code, str(error)) from None


async def _record(
    call: Call,
    id: UUID,
    key: str,
    began: datetime,
    labels: RecordingLabels,
    size: int,
    media: MediaInfo,
    sha256: str,
    repeat_key: bytes | None,
) -> Row:
    org_id, user_id = call.owner
    async with call.transaction() as session:
        if not await session.fetch(sql.stop_expecting, id):
            raise Problem(408, "request_timeout", "The upload took days, and was given up.")
        row = await session.fetchrow(
            sql.insert,
            *(id, org_id, user_id, labels.external_id, labels.filename, key, size, began),
            *(media.container, media.codec, media.channels, media.sample_rate),
            *(media.duration_seconds, media.has_video, media.content_type),
            *(sha256, repeat_key, media.is_plain, media.has_sound),
        )
        if row is None and repeat_key:
            raise Repeat(repeat_key)
        if row is None:
            detail = "Another recording has this external_id. Use that one, or delete it."
            raise Problem(409, "external_id_taken", detail)
        journal = Journal()
        state = RecordingState(recording_id=id, org_id=org_id, user_id=user_id, version=1)
        journal.change_recording("created", state, call.trace, call.client_session_id)
        await journal.write(session)
    call.recording_id = id
    return row
