"""The routes under `/v1/admin`, which need an operator's token."""

from typing import Any
from uuid import UUID

from pydantic import BaseModel

from earmark_client.transport import Transport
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
from earmark_contracts.api.admin_status import SystemStatus
from earmark_contracts.api.admin_transcriptions import AllTranscriptionsQuery, TranscriptionSummary
from earmark_contracts.api.pages import Page
from earmark_contracts.api.short_ids import ShortIdMatch

_LETTERS = "/v1/admin/dead-letters"
_RECEIPTS = "/v1/admin/receipts"


class AdminClient:
    def __init__(self, api: Transport) -> None:
        self._api = api

    async def status(self) -> SystemStatus:
        return await self._api.get(SystemStatus, "/v1/admin/status")

    async def transcriptions(self, query: AllTranscriptionsQuery) -> Page[TranscriptionSummary]:
        path = "/v1/admin/transcriptions"
        return await self._api.get(Page[TranscriptionSummary], path, **_fields(query))

    async def dead_letters(self, query: DeadLettersQuery) -> Page[DeadLetter]:
        return await self._api.get(Page[DeadLetter], _LETTERS, **_fields(query))

    async def dead_letter_causes(self, filter: DeadLetterFilter) -> list[DeadLetterGroup]:
        path = "/v1/admin/dead-letter-causes"
        return (await self._api.get(Page[DeadLetterGroup], path, **_fields(filter))).items

    async def dead_letter(self, id: UUID) -> DeadLetterDetail:
        return await self._api.get(DeadLetterDetail, f"{_LETTERS}/{id}")

    async def replay(self, request: ReplayRequest) -> DeadLetterResolution:
        return await self._api.post(DeadLetterResolution, f"{_LETTERS}/replay", **_fields(request))

    async def discard(self, request: DiscardRequest) -> DeadLetterResolution:
        return await self._api.post(DeadLetterResolution, f"{_LETTERS}/discard", **_fields(request))

    async def receipts(self, query: ReceiptsQuery) -> Page[Receipt]:
        return await self._api.get(Page[Receipt], _RECEIPTS, **_fields(query))

    async def receipt(self, id: UUID) -> ReceiptDetail:
        return await self._api.get(ReceiptDetail, f"{_RECEIPTS}/{id}")

    async def reverify(self, request: ReverifyRequest) -> Reverification:
        return await self._api.post(Reverification, f"{_RECEIPTS}/reverify", **_fields(request))

    async def short_id_matches(self, short_id: str) -> Page[ShortIdMatch]:
        """With another token than an operator's, only that user's."""
        return await self._api.get(Page[ShortIdMatch], "/v1/transcription-ids", short_id=short_id)


def _fields(model: BaseModel) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_defaults=True)
