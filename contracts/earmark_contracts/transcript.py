"""A transcript, as Earmark stores and serves it."""

from typing import NotRequired

from pydantic import BaseModel, ConfigDict, Field, with_config
from typing_extensions import TypedDict


# A dict and not a model: ten hours of speech are some 200,000 of these.
@with_config(ConfigDict(extra="allow"))
class Word(TypedDict):
    """One token, as the provider gave it. Its times may be missing, equal or out of order."""

    text: str
    type: str
    """`word`, `spacing` or `audio_event`."""
    start: NotRequired[float | None]
    end: NotRequired[float | None]
    speaker_id: NotRequired[str | None]
    logprob: NotRequired[float | None]
    channel_index: NotRequired[int | None]


class Transcript(BaseModel):
    """What was said. The tokens in `words`, joined, give `text`."""

    text: str
    language_code: str | None = None
    language_probability: float | None = None
    duration_seconds: float | None = None
    speaker_names: dict[str, str] = Field(
        default_factory=dict,
        exclude_if=lambda names: not names,
        description="Each name by its `speaker_id`. Left out until a speaker has been named.",
    )
    words: list[Word]
