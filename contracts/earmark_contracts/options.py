"""How a recording is to be transcribed."""

from typing import Literal

from pydantic import BaseModel, Field

Feature = Literal["diarize", "multichannel", "keyterms"]


class Options(BaseModel):
    """A transcription's options, as stored once the API has checked them."""

    language: str | None = None
    """Two or three lower-case letters. None means detect."""
    diarize: bool = False
    num_speakers: int | None = None
    keyterms: list[str] = Field(default_factory=list)
    tag_audio_events: bool = True
    multichannel: bool = False
    audio_track: int | Literal["all"] | None = None
    """Counted from 0. None leaves the choice to the tracks' languages."""

    @property
    def needs(self) -> frozenset[Feature]:
        """What a provider must support to serve these options."""
        wanted: dict[Feature, object] = {
            "diarize": self.diarize or (self.num_speakers or 1) > 1,
            "multichannel": self.multichannel,
            "keyterms": self.keyterms,
        }
        return frozenset(feature for feature, value in wanted.items() if value)
