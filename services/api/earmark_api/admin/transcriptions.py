"""Finding anyone's transcription, by whatever its owner can tell an operator."""

import re
from contextlib import suppress
from uuid import UUID

from earmark_contracts.api.admin_transcriptions import AllTranscriptionsQuery
from earmark_contracts.status import Status
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable

sql = Queries(__file__)


async def find(database: Database, query: AllTranscriptionsQuery) -> tuple[list[Row], str | None]:
    """A page, and the cursor of the next.

    A search pages through recordings, so that one with no transcription is found too.
    """
    page = (query.before, query.limit, query.status)
    if text := storable(query.q.strip()):
        found = await database.fetch(sql.recordings_like, *page, text, as_id(text), as_short(text))
        ids = [row["id"] for row in found]
        rows = await database.fetch(sql.described_by_recording, ids[: query.limit], query.status)
    else:
        are_few = query.status not in (None, Status.COMPLETED)
        found = await database.fetch(sql.all_not_completed if are_few else sql.all, *page)
        ids = [row["id"] for row in found]
        rows = await database.fetch(sql.described, ids[: query.limit])
    return rows, query.next_cursor(ids)


def as_id(text: str) -> UUID | None:
    with suppress(ValueError):
        return UUID(text)
    return None


def as_short(text: str) -> str | None:
    """The text as a short id, which the console shows after an ellipsis."""
    short = text.lstrip("….").lower()
    return short if re.fullmatch("[0-9a-f]{4,12}", short) else None
