"""A session's chunks, streamed into one file in the audio store."""

import asyncio
import hashlib
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_contracts.live import Encoding, Gap
from earmark_contracts.status import Cause
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.records.live_chunks import read_chunks
from earmark_core.settings import Settings
from earmark_core.storage import Storage
from earmark_core.storage.interface import CHUNK_BYTES
from earmark_live.composing.fragments import join_around_gaps
from earmark_live.composing.wav import Wav, gap_warning

if TYPE_CHECKING:
    from earmark_core.media import MediaInfo

sql = Queries(__file__)


@dataclass
class StoredAudio:
    """A file that is erased by itself, unless it gets a recording's row."""

    recording_id: UUID
    size_bytes: int
    sha256: str
    media: "MediaInfo | Cause"
    """What it is, or why it is no audio."""
    warnings: list[TranscriptionWarning]

    @property
    def key(self) -> str:
        return _key(self.recording_id)


async def store_audio(
    database: Database, storage: Storage, settings: Settings, live: Row
) -> StoredAudio:
    async def fetch(query: str, *arguments: object) -> list[Row]:
        return await patiently(partial(database.fetch, query, *arguments))

    id, digest, size = uuid7(), hashlib.sha256(), 0
    gaps: list[Gap] = [(first, last) for first, last in live["missing"]]
    chunks = read_chunks(fetch, live["id"])
    if (encoding := Encoding(live["encoding"])) is Encoding.CONTAINER:
        pieces = join_around_gaps(chunks) if gaps else (audio async for _, audio in chunks)
        warnings = [gap_warning(gap, "Audio next to that is lost too.") for gap in gaps]
    else:
        wav = Wav(encoding, live["sample_rate"], live["channels"], live["size_bytes"], gaps, 0)
        if gaps:
            ((usual,),) = await fetch(sql.usual_chunk_bytes, live["id"])
            wav.missing_chunk_bytes = min(usual, _room_a_chunk(wav, settings))
        pieces, warnings = wav.stream(chunks), wav.warnings

    async def measured() -> AsyncIterator[bytes]:
        nonlocal size
        gathered = bytearray()
        async for piece in pieces:
            digest.update(piece)
            size += len(piece)
            gathered += piece
            if len(gathered) >= CHUNK_BYTES:
                yield bytes(gathered)
                gathered.clear()
        yield bytes(gathered)

    await fetch(sql.expect, id, _key(id))
    await storage.put(_key(id), measured())
    media = await asyncio.to_thread(_examine, storage, _key(id), settings.max_audio_hours * 3600)
    return StoredAudio(id, size, digest.hexdigest(), media, warnings)


def _key(recording_id: UUID) -> str:
    return f"recordings/{recording_id}"


def _room_a_chunk(wav: Wav, settings: Settings) -> int:
    """Silence must not take a session past the limits that hold for its audio."""
    by_time = settings.live_max_hours * 3600 * wav.sample_rate * wav.frame_bytes
    room = max(0, int(min(settings.live_max_bytes, by_time)) - wav.stored_bytes)
    missing = sum(last - first + 1 for first, last in wav.gaps)
    return room // missing // wav.frame_bytes * wav.frame_bytes


def _examine(storage: Storage, key: str, max_seconds: float) -> "MediaInfo | Cause":
    # Imported here, so that FFmpeg is not in memory until a session needs it.
    from earmark_core.media import BadMedia, probe

    try:
        with storage.open(key) as file:
            return probe(file, max_seconds=max_seconds)
    except BadMedia as fault:
        return Cause(code=fault.code, message=str(fault))
