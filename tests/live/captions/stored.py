"""A session written straight to Postgres, as the API would, so that captions are tested alone."""

import uuid

from earmark_contracts.events import CaptionsRequested, LiveSessionRef
from earmark_core.postgres import outbox
from earmark_core.postgres.signals import Channel
from tests.support.waiting import until

_CREATE = """
INSERT INTO live_sessions (
    id, org_id, user_id, encoding, sample_rate, channels, options, captions, final_pass,
    captions_due_at
) VALUES ($1, 'org-1', 'user-1', $2, $3, $4, $5, true, true, now())
"""
_APPEND = """
WITH counted AS (
    UPDATE live_sessions
    SET next_sequence = next_sequence + cardinality($2::bytea[]),
        end_sequence = next_sequence + cardinality($2::bytea[])
    WHERE id = $1 RETURNING next_sequence - cardinality($2::bytea[]) AS first
)
INSERT INTO live_chunks SELECT $1, first + number - 1, 'org-1', audio
FROM counted, unnest($2::bytea[]) WITH ORDINALITY AS chunk (audio, number)
"""
# Far off, so that nothing composes it.
_STOP = """
UPDATE live_sessions
SET status = 'composing', due_at = now() + '1 day', stopped_at = now() + '1 day'
WHERE id = $1
"""


class Stored:
    def __init__(self, stack):
        self.stack, self.id = stack, uuid.uuid4()

    @classmethod
    async def start(cls, stack, encoding="pcm_s16le", rate=16000, channels=1, **options):
        self = cls(stack)
        form = (None, None) if encoding == "container" else (rate, channels)
        async with stack.database.transaction() as session:
            await session.execute(_CREATE, self.id, encoding, *form, options)
            event = CaptionsRequested(data=LiveSessionRef(session_id=self.id))
            await outbox.send(session, [outbox.outgoing(event)])
        return self

    async def send(self, audio, size=6401):
        """An odd size, so that chunks end in the middle of samples."""
        audio = bytes(audio)
        await self.change(_APPEND, [audio[at : at + size] for at in range(0, len(audio), size)])

    async def stop(self):
        await self.change(_STOP)

    async def change(self, query, *arguments):
        async with self.stack.database.session() as session:
            await session.execute(query, self.id, *arguments)
            session.signal(Channel.LIVE_AUDIO, [self.id])

    async def value(self, column):
        return await self.stack.value(f"SELECT {column} FROM live_sessions WHERE id = $1", self.id)

    async def segments(self):
        query = "SELECT body FROM live_segments WHERE session_id = $1 ORDER BY index"
        return await self.stack.column(query, self.id)

    async def texts(self):
        return [segment["text"] for segment in await self.segments()]

    async def notices(self):
        query = """
            SELECT type, details->>'message' FROM live_history
            WHERE session_id = $1 AND is_notice ORDER BY id
        """
        return [tuple(row) for row in await self.stack.database.fetch(query, self.id)]

    async def has(self, segments, seconds=30):
        await until(lambda: self.value(f"segments >= {segments}"), seconds)

    async def finished(self, seconds=30):
        await until(lambda: self.value("captions_due_at IS NULL"), seconds)
        return await self.texts()

    async def finish(self, seconds=30):
        await self.stop()
        return await self.finished(seconds)
