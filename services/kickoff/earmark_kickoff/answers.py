"""Paid answers, kept from the moment they come until they have become a receipt."""

from uuid import UUID

from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_kickoff.providers.interface import Answers, PaidAnswer

sql = Queries(__file__)


class StoredAnswers(Answers):
    def __init__(
        self, database: Database, transcription_id: UUID, provider: str, attempt_id: UUID
    ) -> None:
        self._database = database
        self._key = transcription_id, provider
        self._attempt_id = attempt_id
        self._is_in_use = False

    async def kept(self) -> list[PaidAnswer]:
        self._is_in_use = True
        rows = await patiently(lambda: self._database.fetch(sql.kept, *self._key))
        if rows:
            # They may be all that there is to send.
            await self.expect(0, 0)
        return [PaidAnswer(*row) for row in rows]

    async def expect(self, start: float, end: float | None) -> None:
        await patiently(lambda: self._database.fetch(sql.expect, self._attempt_id, start, end))

    async def keep(self, answer: PaidAnswer) -> None:
        self._is_in_use = True
        await patiently(
            lambda: self._database.fetch(sql.keep, *self._key, *answer, self._attempt_id)
        )

    async def discard(self) -> None:
        """For once the result that was made of them is committed."""
        if self._is_in_use:
            await patiently(lambda: self._database.fetch(sql.discard, *self._key))
