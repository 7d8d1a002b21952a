"""The operations of `AdminClient`, done on the database with no API between."""

import getpass
import os
import socket
from contextlib import AbstractAsyncContextManager, nullcontext
from uuid import UUID

from pydantic import BaseModel

from earmark_api.admin import dead_letters, receipts
from earmark_api.http.audit import Actor, audited
from earmark_api.transcriptions import short_ids
from earmark_contracts.api.admin_dead_letters import (
    DeadLetter,
    DeadLetterDetail,
    DeadLetterFilter,
    DeadLetterGroup,
    DeadLetterResolution,
    DeadLettersQuery,
    DiscardRequest,
    ReplayRequest,
)
from earmark_contracts.api.admin_receipts import (
    Receipt,
    ReceiptDetail,
    ReceiptsQuery,
    Reverification,
    ReverifyRequest,
)
from earmark_contracts.api.pages import Page
from earmark_contracts.api.short_ids import ShortIdMatch
from earmark_core.postgres.database import Database


class DirectAdmin:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def dead_letters(self, query: DeadLettersQuery) -> Page[DeadLetter]:
        return await dead_letters.page(self._database, query)

    async def dead_letter_causes(self, filter: DeadLetterFilter) -> list[DeadLetterGroup]:
        return await dead_letters.by_cause(self._database, filter)

    async def dead_letter(self, id: UUID) -> DeadLetterDetail:
        return await dead_letters.one(self._database, id)

    async def replay(self, request: ReplayRequest) -> DeadLetterResolution:
        async with self._audited("replay_dead_letters", request):
            return await dead_letters.replay(self._database, request, _login())

    async def discard(self, request: DiscardRequest) -> DeadLetterResolution:
        async with self._audited("discard_dead_letters", request):
            return await dead_letters.discard(self._database, request, _login())

    async def receipts(self, query: ReceiptsQuery) -> Page[Receipt]:
        return await receipts.page(self._database, query)

    async def receipt(self, id: UUID) -> ReceiptDetail:
        return await receipts.one(self._database, id)

    async def reverify(self, request: ReverifyRequest) -> Reverification:
        async with self._audited("reverify_receipts", request):
            return await receipts.reverify(self._database, request)

    async def short_id_matches(self, short_id: str) -> Page[ShortIdMatch]:
        return await short_ids.anyones(self._database, short_id)

    def _audited(self, action: str, request: BaseModel) -> AbstractAsyncContextManager[object]:
        given = request.model_dump(mode="json", exclude_defaults=True)
        if given.get("dry_run"):
            return nullcontext()
        return audited(self._database, Actor("command", _login()), action, given)


def _login() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # A container may run as a number that has no name.
        user = f"uid {os.getuid()}"
    return f"{user}@{socket.gethostname()}"
