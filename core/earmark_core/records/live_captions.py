"""What a session's captioner tells the sockets that are attached to it, on any API replica.

Each write names the lease that its captioner holds, and returns False if that is lost.
"""

from uuid import UUID

from earmark_contracts.live import NoticeCode, Segment
from earmark_contracts.live_frames import SessionSegment
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel

sql = Queries(__file__)
# A signal holds 8,000 bytes, and a character takes up to twelve once it is JSON and hexadecimal.
_PARTIAL_CHARACTERS = 600


async def store_segment(
    database: Database,
    id: UUID,
    lease: UUID,
    segment: Segment,
    language_code: str | None = None,
    covered: float = 0,
) -> bool:
    """Its index must be the session's count of segments. Storing it again changes nothing.

    `covered` is the end of the audio that it stands for, where that is after its last word.
    """
    body = segment.model_dump(mode="json")
    async with database.session() as session:
        session.signal(Channel.LIVE_TEXT, [id])
        arguments = id, lease, segment.index, segment.end, body, language_code, covered
        return bool(await session.fetch(sql.store_segment, *arguments))


async def advance(database: Database, id: UUID, lease: UUID, seconds: float) -> bool:
    """Says that the stored segments hold all that was said up to there, as after a silence."""
    return bool(await database.fetch(sql.advance, id, lease, seconds))


async def finish(database: Database, id: UUID, lease: UUID) -> bool:
    """Ends the captions for good. A stopped session is then composed without further waiting."""
    async with database.session() as session:
        session.signal(Channel.LIVE_AUDIO, [id])
        return bool(await session.fetch(sql.finish, id, lease))


async def send_notice(
    database: Database, id: UUID, lease: UUID, code: NoticeCode, message: str
) -> bool:
    """It is also a line of the session's history."""
    async with database.session() as session:
        session.signal(Channel.LIVE_TEXT, [id])
        return bool(await session.fetch(sql.notice, id, lease, code, {"message": message}))


async def send_partial(
    database: Database, id: UUID, segment: Segment, lease: UUID | None = None
) -> None:
    """It is not stored, and may be lost. It goes without its words, and a long one as its end."""
    fields = dict(segment) | {"text": segment.text[-_PARTIAL_CHARACTERS:], "words": None}
    payload = SessionSegment(session_id=id, **fields).model_dump_json().encode().hex()
    await database.fetch(sql.signal, Channel.LIVE_PARTIALS, payload, id, lease)


def partial_in(item: str) -> SessionSegment:
    return SessionSegment.model_validate_json(bytes.fromhex(item))
