"""Parts of a transcript: its sentences and paragraphs, and what a search finds."""

from pydantic import BaseModel, ConfigDict, Field


class Passage(BaseModel):
    """A sentence or a paragraph, all by one speaker."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    text: str
    start: float
    """Seconds into the recording."""
    end: float
    """Seconds into the recording; never before `start`."""
    speaker_id: str | None
    """Null when the transcript names no speakers."""
    speaker_name: str | None = Field(default=None, exclude_if=lambda name: name is None)
    """Left out until the speaker has been named."""


class Match(BaseModel):
    """One place where a phrase was said."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    text: str
    """The phrase as the transcript spells it."""
    start: float
    """Seconds into the recording."""
    end: float
    """Seconds into the recording; never before `start`."""
    speaker_id: str | None
    """Who began the phrase. Null when the transcript names no speakers."""
    speaker_name: str | None = Field(default=None, exclude_if=lambda name: name is None)
    """Left out until the speaker has been named."""
    snippet: str
    """The phrase among the words around it, as plain text, with `…` where it is cut."""
