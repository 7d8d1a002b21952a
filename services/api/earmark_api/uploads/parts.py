"""An upload's bytes, as a row of objects in the audio store, since a bucket cannot append.

A part joins its upload only if the upload still ends where the part begins. So requests need no
lock, and one that hangs on a dead connection does not keep its successor waiting.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from aiohttp import StreamReader
from uuid_utils.compat import uuid7

from earmark_api.http.backend import Backend
from earmark_api.http.reading import received
from earmark_api.problems import Problem
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.storage import StorageUnavailable

sql = Queries(__file__)
# A part ends at either of these, which bounds what a killed API has to be sent again.
PART_BYTES = 2**26
PART_SECONDS = 5.0
MOST_PARTS = 100_000
LEASE = timedelta(seconds=15)
"""How long a whole upload is left to a replica that gives no sign of life."""
_BATCH = 200


class Body:
    """A PATCH's body, dealt out in parts. When it is cut, what came before still counts."""

    def __init__(self, content: StreamReader, room: int) -> None:
        self.room = room
        """The bytes that the upload still lacks."""
        self.fault: Problem | None = None
        self._content = content
        self._chunk = b""

    async def has_more(self) -> bool:
        if not (self._chunk or self.fault):
            try:
                self._chunk = await received(self._content.readany())
            except Problem as fault:
                self.fault = fault
        if len(self._chunk) > self.room:
            raise too_long()
        return bool(self._chunk)

    async def part(self) -> AsyncIterator[bytes]:
        end = asyncio.get_running_loop().time() + PART_SECONDS
        room_at_end = self.room - PART_BYTES
        while chunk := self._chunk:
            self._chunk = b""
            self.room -= len(chunk)
            yield chunk
            # The last part waits for the body's end, so that no file is cut to fit its length.
            if self.room and (self.room <= room_at_end or asyncio.get_running_loop().time() > end):
                return
            with suppress(TimeoutError):
                async with asyncio.timeout_at(end if self.room else None):
                    await self.has_more()


def too_long() -> Problem:
    return Problem(413, "too_large", "The body goes past the upload's Upload-Length.")


def lifetime(backend: Backend) -> timedelta:
    return timedelta(hours=backend.settings.upload_expiry_hours)


async def append(backend: Backend, upload: Row, body: Body) -> Row | None:
    """Stores the body's next part. None if the upload has moved on or gone meanwhile.

    With the last part the upload is `processing`, and the caller has its lease.
    """
    if upload["parts"] >= MOST_PARTS:
        detail = f"An upload may come in {MOST_PARTS:,} pieces. Start anew, with larger ones."
        raise Problem(413, "too_many_parts", detail)
    id, org_id, first_byte = uuid7(), upload["org_id"], upload["received_bytes"]
    await backend.tenants.fetch(org_id, sql.expect, id, org_id, first_byte)
    try:
        await backend.storage.put(_key(id), body.part())
        end = upload["size_bytes"] - body.room
        grown = await backend.tenants.fetch(
            org_id, sql.join, id, upload["id"], first_byte, end, lifetime(backend), LEASE
        )
    except (Problem, StorageUnavailable):
        await _give_up(backend, id)
        raise
    if not grown:
        await _give_up(backend, id)
        return None
    return grown[0]


async def joined(backend: Backend, upload: Row) -> AsyncIterator[bytes]:
    size = 0
    with suppress(FileNotFoundError):
        for part in await backend.tenants.fetch(upload["org_id"], sql.in_order, upload["id"]):
            async for chunk in backend.storage.stream(_key(part["id"])):
                size += len(chunk)
                yield chunk
    if size != upload["size_bytes"]:
        raise Problem(410, "gone", "The audio store has lost part of the upload. Start anew.")


async def erase_loose(backend: Backend) -> bool:
    """Erases a batch of the parts that belong to no upload, and says whether more may be left."""
    with suppress(DatabaseUnavailable, StorageUnavailable):
        if ids := [row["id"] for row in await backend.system.fetch(sql.loose, _BATCH)]:
            for id in ids:
                await backend.storage.delete(_key(id))
            await backend.system.fetch(sql.forget, ids)
        return len(ids) == _BATCH
    return False


async def _give_up(backend: Backend, id: UUID) -> None:
    with suppress(DatabaseUnavailable, StorageUnavailable):
        await backend.storage.delete(_key(id))
        await backend.system.fetch(sql.forget, [id])


def _key(id: UUID) -> str:
    return f"uploads/{id}"
