"""Raw audio as a WAV file, in which missing chunks are silence. There is no I/O here."""

import struct
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from dataclasses import dataclass, field

from earmark_contracts.live import Encoding, Gap
from earmark_contracts.warnings import TranscriptionWarning

_SILENCE_BYTES = 2**20
_UNSTATED = 2**32 - 1
_HEADER_BYTES = 44
_JUDGED_BYTES = 1024


@dataclass
class Wav:
    encoding: Encoding
    sample_rate: int
    channels: int
    stored_bytes: int
    gaps: list[Gap]
    missing_chunk_bytes: int
    """What a missing chunk is taken to have held."""
    warnings: list[TranscriptionWarning] = field(default_factory=list)
    """One for each gap that `stream` has passed."""

    @property
    def frame_bytes(self) -> int:
        return self.channels * (2 if self.encoding is Encoding.PCM else 1)

    async def stream(self, chunks: AsyncIterable[tuple[int, bytes]]) -> AsyncIterator[bytes]:
        size = self.stored_bytes + sum(map(self._gap_bytes, self.gaps))
        padding = -size % self.frame_bytes
        yield self._header(size + padding)
        gaps, position, splits_samples = self.gaps[::-1], 0, False
        async for sequence, audio in chunks:
            splits_samples |= self.encoding is Encoding.PCM and len(audio) % 2 == 1
            if gaps and gaps[-1][0] < sequence:
                length = self._gap_bytes(gap := gaps.pop())
                # A gap of the wrong parity would turn all that follows it into noise.
                if splits_samples and length and _is_misread(audio, (position + length) % 2):
                    length, padding = length - 1, padding + 1
                for piece in self._fill(gap, position, length):
                    yield piece
                position += length
            position += len(audio)
            yield audio
        for gap in gaps:
            for piece in self._fill(gap, position, self._gap_bytes(gap)):
                position += len(piece)
                yield piece
        if padding:
            yield self._silence(padding)

    def _gap_bytes(self, gap: Gap) -> int:
        return (gap[1] - gap[0] + 1) * self.missing_chunk_bytes

    def _fill(self, gap: Gap, position: int, size: int) -> Iterator[bytes]:
        rate = self.frame_bytes * self.sample_rate
        start, end = round(position / rate, 3), round((position + size) / rate, 3)
        self.warnings.append(gap_warning(gap, "Silence stands in.", start, end))
        for done in range(0, size, _SILENCE_BYTES):
            yield self._silence(min(_SILENCE_BYTES, size - done))

    def _silence(self, size: int) -> bytes:
        return (b"\0" if self.encoding is Encoding.PCM else b"\xff") * size

    def _header(self, size: int) -> bytes:
        tag, bits = (1, 16) if self.encoding is Encoding.PCM else (7, 8)
        layout = self.channels, self.sample_rate, self.sample_rate * self.frame_bytes
        format = struct.pack("<4sIHHIIHH", b"fmt ", 16, tag, *layout, self.frame_bytes, bits)
        if size + _HEADER_BYTES < _UNSTATED:
            start = struct.pack("<4sI4s", b"RIFF", size + 36, b"WAVE")
            return start + format + struct.pack("<4sI", b"data", size)
        # RF64 is WAV with its sizes in 64 bits.
        start = struct.pack("<4sI4s", b"RF64", _UNSTATED, b"WAVE")
        sizes = struct.pack("<4sIQQQI", b"ds64", 28, size + 72, size, size // self.frame_bytes, 0)
        return start + sizes + format + struct.pack("<4sI", b"data", _UNSTATED)


def _is_misread(audio: bytes, first_sample_at: int) -> bool:
    """Samples that are read a byte off get their low byte for their high one, and so are loud."""

    def loudness(high_bytes: bytes) -> int:
        return sum(min(byte, 255 - byte) for byte in high_bytes)

    first_high = 1 - first_sample_at
    head = audio[:_JUDGED_BYTES]
    return loudness(head[first_high::2]) > 2 * loudness(head[first_sample_at::2])


def gap_warning(
    gap: Gap, outcome: str, start: float | None = None, end: float | None = None
) -> TranscriptionWarning:
    chunks = f"Chunk {gap[0]}" if gap[0] == gap[1] else f"Chunks {gap[0]} to {gap[1]}"
    message = f"{chunks} of the live session never came. {outcome}"
    return TranscriptionWarning(
        code="audio_missing", message=message, start_seconds=start, end_seconds=end
    )
