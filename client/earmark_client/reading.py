"""Reading transcripts."""

from collections.abc import Mapping
from typing import Literal
from uuid import UUID

from earmark_client.transport import Transport
from earmark_contracts.analysis import Analysis
from earmark_contracts.api.pages import Page
from earmark_contracts.api.search import SearchHit
from earmark_contracts.api.transcripts import Format
from earmark_contracts.passages import Match, Passage
from earmark_contracts.transcript import Transcript


class Reading(Transport):
    async def transcript(self, id: UUID) -> Transcript:
        return await self.get(Transcript, f"/v1/transcriptions/{id}/transcript")

    async def export(self, id: UUID, format: Format, *, width: int | None = None) -> str:
        """The transcript as the content of a file."""
        path, query = f"/v1/transcriptions/{id}/transcript", {"format": format, "width": width}
        return (await self.request("GET", path, query=query)).decode()

    async def sentences(self, id: UUID) -> list[Passage]:
        return (await self.get(Page[Passage], f"/v1/transcriptions/{id}/sentences")).items

    async def paragraphs(self, id: UUID) -> list[Passage]:
        return (await self.get(Page[Passage], f"/v1/transcriptions/{id}/paragraphs")).items

    async def analysis(self, id: UUID) -> Analysis:
        return await self.get(Analysis, f"/v1/transcriptions/{id}/analysis")

    async def find(self, id: UUID, phrase: str) -> list[Match]:
        """Each place in one transcript."""
        return (await self.get(Page[Match], f"/v1/transcriptions/{id}/search", q=phrase)).items

    async def search(
        self,
        phrase: str,
        *,
        scope: Literal["org"] | None = None,
        cursor: str | None = None,
        limit: int | None = None,
    ) -> Page[SearchHit]:
        """Across the user's transcripts, or the org's."""
        query = {"q": phrase, "scope": scope, "cursor": cursor, "limit": limit}
        return await self.get(Page[SearchHit], "/v1/search", **query)

    async def name_speakers(self, id: UUID, names: Mapping[str, str]) -> None:
        """Such as `{"speaker_0": "Ana"}`. It replaces all the names, which show in each export."""
        await self.request("PUT", f"/v1/transcriptions/{id}/speakers", json=dict(names))
