"""OpenAI's transcription API, as Earmark serves it. Times are in seconds."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from earmark_contracts.warnings import TranscriptionWarning

ResponseFormat = Literal["json", "text", "srt", "vtt", "verbose_json", "diarized_json"]


class _Model(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class OpenAIForm(_Model):
    """The fields beside `file`. A list's name may end in `[]`, and unknown fields are ignored."""

    model: str = ""
    """Any name. `PROVIDER` or `PROVIDER/MODEL` picks one of the configured providers."""
    response_format: ResponseFormat = "json"
    language: str | None = None
    """Such as `en`. Left out, it is detected."""
    languages: list[str] = Field(default_factory=list)
    """One stands for `language`. With several, the language is detected."""
    keywords: list[str] = Field(default_factory=list)
    """Names and jargon to listen for."""
    timestamp_granularities: list[Literal["word", "segment"]] = Field(default_factory=list)
    """With `word`, `verbose_json` has the words too, at the top and in each segment."""
    include: list[str] = Field(default_factory=list)
    """With `logprobs`, `json` has each word's, where the provider gives it."""
    stream: bool = False
    """Whether to answer with server-sent events."""


class OpenAIUsage(_Model):
    type: Literal["duration"] = "duration"
    seconds: int


class OpenAILanguage(_Model):
    code: str


class OpenAILogprob(_Model):
    token: str
    logprob: float
    bytes: list[int]


class OpenAITranscription(_Model):
    """The format `json`."""

    text: str
    usage: OpenAIUsage
    languages: list[OpenAILanguage] | None = None
    logprobs: list[OpenAILogprob] | None = None
    warnings: list[TranscriptionWarning] | None = None
    """Earmark's own addition, which is there only where something was left out or ignored."""


class OpenAIWord(_Model):
    word: str
    start: float
    end: float


class OpenAISegment(_Model):
    id: int
    start: float
    end: float
    text: str
    avg_logprob: float
    """Of its words. It is 0 where the provider gives none."""
    compression_ratio: float
    words: list[OpenAIWord] | None = None
    # Whisper's inner workings, which the SDKs' types require.
    seek: int = 0
    tokens: list[int] = Field(default_factory=list)
    temperature: float = 0
    no_speech_prob: float = 0


class OpenAIVerboseTranscription(OpenAITranscription):
    """The format `verbose_json`."""

    task: Literal["transcribe"] = "transcribe"
    language: str
    """A name, such as `english`."""
    duration: float
    segments: list[OpenAISegment]
    words: list[OpenAIWord] | None = None


class OpenAISpeakerSegment(_Model):
    type: Literal["transcript.text.segment"] = "transcript.text.segment"
    id: str
    start: float
    end: float
    text: str
    speaker: str
    """`A`, `B` and so on, in the order in which they first speak."""


class OpenAIDiarizedTranscription(OpenAITranscription):
    """The format `diarized_json`."""

    task: Literal["transcribe"] = "transcribe"
    duration: float
    segments: list[OpenAISpeakerSegment]


class OpenAIModel(_Model):
    id: str
    object: Literal["model"] = "model"
    created: int = 0
    owned_by: str = "earmark"


class OpenAIModelList(_Model):
    object: Literal["list"] = "list"
    data: list[OpenAIModel]


class OpenAIErrorDetail(_Model):
    message: str
    type: str
    param: str | None
    code: str


class OpenAIError(_Model):
    error: OpenAIErrorDetail
