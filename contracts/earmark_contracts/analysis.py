"""How a recording was spoken, as computed from its words."""

from pydantic import BaseModel, ConfigDict, Field


class _Described(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Pauses(_Described):
    """Gaps of a second or more, between the first word and the last, in which nobody speaks."""

    count: int
    total_seconds: float
    longest_seconds: float
    """0 when there are none."""


class Fillers(_Described):
    """Sounds of hesitation, such as "um". Words that also have a meaning are not counted."""

    count: int
    by_word: dict[str, int]
    """How often each was said, in lower case."""


class AudioEvent(_Described):
    """One kind of sound that is not speech."""

    label: str
    """The provider's name for it, in lower case and without brackets, such as `laughter`."""
    count: int
    total_seconds: float


class SpeakerAnalysis(_Described):
    """One speaker's part."""

    speaker_id: str | None
    """Null when the transcript names no speakers."""
    speaker_name: str | None = Field(default=None, exclude_if=lambda name: name is None)
    """Left out until the speaker has been named."""
    word_count: int
    words_per_minute: float | None
    """Over this speaker's talk time. Null when that is too short to be true."""
    talk_seconds: float
    """The length of their turns, less the gaps of a second or more within them."""
    talk_share: float
    """Their part of all speakers' talk time, from 0 to 1."""
    turns: int
    """How often they began to speak. Being talked over does not end a turn."""
    longest_monologue_seconds: float
    """Their longest turn, from its first word to its last. Of one whose words have almost no
    length, only the talk time counts."""
    interruptions: int
    """How often they took the floor before another speaker had finished."""
    filler_count: int | None
    """Null when fillers are not known for the language."""


class Analysis(_Described):
    """Pace, pauses, fillers, sounds and speakers of one transcript."""

    word_count: int
    """Words as the provider divides them: about one a character in Chinese and Japanese."""
    words_per_minute: float | None
    """From the first word to the last, pauses included. Null for silence, and for times
    that are too close together to be true."""
    pauses: Pauses
    fillers: Fillers | None
    """Null unless the language is Chinese, Dutch, English, French, German, Italian, Japanese,
    Portuguese, Russian or Spanish."""
    audio_events: list[AudioEvent]
    """The most frequent first."""
    speakers: list[SpeakerAnalysis]
    """In the order in which they first speak."""
