"""Looking for a phrase."""

from uuid import UUID

from pydantic import Field

from earmark_contracts.api.base import Input, Output
from earmark_contracts.api.pages import ScopedPageQuery
from earmark_contracts.passages import Match


class PhraseQuery(Input):
    q: str = Field(min_length=1, max_length=200)
    """Words that are said in a row. Case, accents and punctuation make no difference."""


class SearchQuery(ScopedPageQuery, PhraseQuery):
    pass


class SearchHit(Output):
    """A transcript that holds the phrase."""

    transcription_id: UUID
    recording_id: UUID
    user_id: str = ""
    """Whose it is."""
    filename: str | None
    matches: list[Match]
    """The first ten. A search within the transcription gives all."""
