"""What a client of the realtime socket may ask for and send."""

import binascii
from base64 import b64decode
from typing import Literal, Self

from multidict import MultiMapping
from pydantic import BaseModel, Field, ValidationError

from earmark_engine.languages import whisper_code

LARGEST_CHUNK_BYTES = 2**20
_NOT_IN_KEYTERMS = "<>{}[]\\"
# Ignoring one of these would let a client believe that it had been done.
_UNSUPPORTED = (
    "diarize",
    "infer_speaker_names",
    "entity_detection",
    "entity_redaction",
    "transcript_edit",
)

AudioFormat = Literal[
    "pcm_8000", "pcm_16000", "pcm_22050", "pcm_24000", "pcm_44100", "pcm_48000", "ulaw_8000"
]


class SocketError(Exception):
    """Sent as `{message_type, error}`, after which the socket closes."""

    def __init__(self, message_type: str, message: str) -> None:
        super().__init__(message)
        self.message_type = message_type


class Config(BaseModel):
    model_id: str
    audio_format: AudioFormat = "pcm_16000"
    commit_strategy: Literal["manual", "vad"] = "manual"
    vad_silence_threshold_secs: float = Field(default=1.5, ge=0.3, le=3)
    vad_threshold: float = Field(default=0.4, ge=0.1, le=0.9)
    min_speech_duration_ms: int = Field(default=100, ge=50, le=2000)
    language_code: str | None = None
    include_timestamps: bool = False
    include_language_detection: bool = False
    keyterms: list[str] = Field(default_factory=list, max_length=50)

    @classmethod
    def from_query(cls, query: MultiMapping[str]) -> Self:
        if asked := [name for name in _UNSUPPORTED if query.get(name, "") not in ("", "false")]:
            raise SocketError("invalid_request", f"The local engine does not offer {asked[0]}.")
        given = {name: value for name, value in query.items() if value}
        try:
            config = cls.model_validate(given | {"keyterms": query.getall("keyterms", [])})
        except ValidationError as error:
            raise SocketError("invalid_request", _first_problem(error)) from None
        if config.language_code and not config.language:
            message = "Whisper does not know that language_code. Give one such as en, or none."
            raise SocketError("invalid_request", message)
        if set("".join(config.keyterms)) & set(_NOT_IN_KEYTERMS):
            raise SocketError("invalid_request", f"A keyterm may hold none of {_NOT_IN_KEYTERMS}.")
        return config

    @property
    def language(self) -> str | None:
        return whisper_code(self.language_code) if self.language_code else None

    @property
    def sample_rate(self) -> int:
        return int(self.audio_format.partition("_")[2])


class _Chunk(BaseModel):
    message_type: Literal["input_audio_chunk"]
    audio_base_64: str = ""
    commit: bool | None = None
    sample_rate: int | None = None


def read_chunk(text: str | bytes, config: Config) -> tuple[bytes, bool]:
    """A message's audio, and whether it asks for a commit."""
    try:
        chunk = _Chunk.model_validate_json(text)
        audio = b64decode(chunk.audio_base_64, validate=True)
    except ValidationError as error:
        raise SocketError("input_error", _first_problem(error)) from None
    except (binascii.Error, ValueError):
        raise SocketError("input_error", "audio_base_64 is not valid Base64.") from None
    if len(audio) > LARGEST_CHUNK_BYTES:
        raise SocketError("chunk_size_exceeded", "A chunk holds at most 1 MiB of audio.")
    if chunk.sample_rate not in (None, config.sample_rate):
        message = f"sample_rate is {chunk.sample_rate}, but audio_format is {config.audio_format}."
        raise SocketError("input_error", message)
    return audio, bool(chunk.commit)


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    return f"{'.'.join(map(str, problem['loc'])) or 'The message'}: {problem['msg']}."
