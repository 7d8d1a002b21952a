"""Where `earmark live` gets its audio, as 16-bit PCM."""

import asyncio
import io
import os
import queue
import sys
import threading
import time
import wave
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from earmark_core.errors import EarmarkError
from earmark_core.media import BadMedia, decode_pcm, probe

CHUNK_SECONDS = 0.1
_MOST_CHUNKS_WAITING = 6000
_ARECORD = "Try: arecord -f S16_LE -r 16000 | earmark live -"


class Audio(ABC):
    sample_rate = 16_000
    channels = 1
    filename: str | None = None
    _is_stopped = False

    def stop(self) -> None:
        """Ends `chunks` after what has been heard."""
        self._is_stopped = True

    @abstractmethod
    def chunks(self) -> AsyncIterator[bytes]: ...

    @property
    def chunk_bytes(self) -> int:
        return round(self.sample_rate * CHUNK_SECONDS) * self.channels * 2


class PlayedFile(Audio):
    def __init__(self, path: Path) -> None:
        self._path = path
        self.filename = os.fsencode(path.name).decode(errors="replace")
        try:
            probe(path)
        except BadMedia as fault:
            raise EarmarkError(f"{path}: {fault}") from None

    async def chunks(self) -> AsyncIterator[bytes]:
        decoded, due = self._decode(), time.monotonic()
        while not self._is_stopped and (chunk := await asyncio.to_thread(next, decoded, b"")):
            due += CHUNK_SECONDS
            await asyncio.sleep(due - time.monotonic())
            yield chunk

    def _decode(self) -> Iterator[bytes]:
        gathered = bytearray()
        for samples in decode_pcm(self._path, self.sample_rate):
            gathered += samples
            while len(gathered) >= self.chunk_bytes:
                yield bytes(gathered[: self.chunk_bytes])
                del gathered[: self.chunk_bytes]
        yield bytes(gathered)


class StandardInput(Audio):
    """Reads from the moment that it is made, as a microphone does not wait for a stack to start."""

    def __init__(self, sample_rate: int, channels: int) -> None:
        if sys.stdin is None or sys.stdin.isatty():
            raise EarmarkError(f"Standard input holds no audio. {_ARECORD}")
        self.sample_rate, self.channels = sample_rate, channels
        # Not sys.stdin: a thread that waits on it would hold its lock when the interpreter ends.
        self._file = io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
        self._read: queue.Queue[bytes] = queue.Queue(_MOST_CHUNKS_WAITING)
        if not (start := self._file.peek(4)):
            raise EarmarkError(f"Standard input holds no audio. {_ARECORD}")
        if start.startswith(b"RIFF"):
            self._follow_wav_header()
        elif start.startswith((b"fLaC", b"OggS", b"ID3", b"\x1a\x45\xdf\xa3")):
            raise EarmarkError("Standard input is not raw PCM. Give the file's name instead.")
        threading.Thread(target=self._keep_reading, daemon=True).start()

    async def chunks(self) -> AsyncIterator[bytes]:
        while not self._is_stopped:
            try:
                chunk = await asyncio.to_thread(self._read.get, timeout=CHUNK_SECONDS)
            except queue.Empty:
                continue
            if not chunk:
                return
            yield chunk
        for _ in range(self._read.qsize()):
            yield self._read.get()

    def _follow_wav_header(self) -> None:
        """arecord and sox write one unless they are told not to."""
        try:
            with wave.open(self._file) as header:
                self.channels, width, self.sample_rate, *_ = header.getparams()
        except (wave.Error, EOFError):
            width = 0
        if width != 2:
            raise EarmarkError(f"Standard input is a WAV stream, but not of 16-bit PCM. {_ARECORD}")

    def _keep_reading(self) -> None:
        try:
            while chunk := self._file.read(self.chunk_bytes):
                self._read.put(chunk)
        finally:
            self._read.put(b"")
