"""Finding what was already asked for the same bytes, so that a second run does not pay again."""

import asyncio
import hashlib
from pathlib import Path
from uuid import UUID

from earmark.client import ApiError, Client
from earmark.client.client import RequestOptions
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.status import Status

_PAGE_SIZE = 100


async def sha256_of(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        # In pieces, so that Ctrl-C need not wait for gigabytes.
        while chunk := await asyncio.to_thread(file.read, 2**20):
            digest.update(chunk)
    return digest.hexdigest()


async def find_earlier(client: Client, sha256: str, options: RequestOptions) -> UUID | None:
    """The newest transcription with these options that is completed or under way."""
    wanted, cursor = TranscriptionOptions.model_validate(options).options, None
    while True:
        try:
            page = await client.recordings(sha256=sha256, cursor=cursor, limit=_PAGE_SIZE)
        except ApiError as error:
            # An API of an earlier release does not know the filter.
            if error.status == 422:
                return None
            raise
        for recording in page.items:
            asked = await client.transcriptions(recording_id=recording.id, limit=_PAGE_SIZE)
            for each in asked.items:
                if each.options == wanted and each.status not in (Status.FAILED, Status.CANCELLED):
                    return each.id
        if not (cursor := page.next_cursor):
            return None
