"""Live recording: a session's states, and the frames that travel on its socket."""

import struct
import zlib
from enum import StrEnum
from typing import Annotated, NamedTuple, Self

from pydantic import BaseModel, Field, WithJsonSchema

from earmark_contracts.transcript import Word

_HEADER = struct.Struct(">II")
FRAME_BYTES = 2**20
CHUNK_BYTES = FRAME_BYTES - _HEADER.size

_PAIR = {"type": "array", "items": {"type": "integer"}, "minItems": 2, "maxItems": 2}
Gap = Annotated[tuple[int, int], WithJsonSchema(_PAIR)]
"""The first and the last of a run of missing chunks."""


class LiveStatus(StrEnum):
    RECORDING = "recording"
    COMPOSING = "composing"
    ENDED = "ended"
    FAILED = "failed"
    DISCARDED = "discarded"

    @property
    def ended(self) -> bool:
        return self not in (LiveStatus.RECORDING, LiveStatus.COMPOSING)


class Encoding(StrEnum):
    PCM = "pcm_s16le"
    MULAW = "mulaw"
    CONTAINER = "container"

    def bytes_a_second(self, sample_rate: int | None, channels: int | None) -> int | None:
        """None for a container, whose bytes do not tell its length."""
        if self is Encoding.CONTAINER or not sample_rate or not channels:
            return None
        return sample_rate * channels * (2 if self is Encoding.PCM else 1)


class NoticeCode(StrEnum):
    TRANSCRIBER_UNAVAILABLE = "transcriber_unavailable"
    TRANSCRIBER_RECOVERED = "transcriber_recovered"
    UNDECODABLE_AUDIO = "undecodable_audio"
    BACKPRESSURE = "backpressure"
    BACKPRESSURE_CLEARED = "backpressure_cleared"
    BAD_CHECKSUM = "bad_checksum"
    BAD_FRAME = "bad_frame"
    CHUNK_CONFLICT = "chunk_conflict"
    SEQUENCE_TOO_FAR = "sequence_too_far"
    SESSION_FULL = "session_full"
    SESSION_STOPPED = "session_stopped"


class Segment(BaseModel):
    """A stretch of speech. Its times, and its words', are seconds from the session's start."""

    index: int
    final: bool = Field(description="One that is not is replaced by the next with its index.")
    start: float
    end: float
    text: str
    words: list[Word] | None = None


class AudioFrame(NamedTuple):
    """A binary frame."""

    sequence: int
    checksum: int
    audio: bytes

    @classmethod
    def of(cls, sequence: int, audio: bytes) -> Self:
        return cls(sequence, zlib.crc32(audio), audio)

    @classmethod
    def decode(cls, frame: bytes) -> Self | None:
        """None for one that is too short to hold any audio."""
        if len(frame) <= _HEADER.size:
            return None
        sequence, checksum = _HEADER.unpack_from(frame)
        return cls(sequence, checksum, frame[_HEADER.size :])

    @property
    def is_intact(self) -> bool:
        return zlib.crc32(self.audio) == self.checksum

    def encode(self) -> bytes:
        return _HEADER.pack(self.sequence, self.checksum) + self.audio
