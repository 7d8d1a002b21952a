"""The chunks of a live session that the API has not acknowledged yet."""

import asyncio
from collections.abc import AsyncIterator, Callable

from earmark_contracts.live import CHUNK_BYTES, AudioFrame

# Over two hours of 16 kHz audio, since a microphone cannot wait for the network.
MOST_BYTES = 256 * 2**20


class Unacknowledged:
    def __init__(self) -> None:
        self._frames: dict[int, bytes] = {}
        self._first = self._end = self._bytes = 0
        self._is_closed = self._is_abandoned = False
        self._changed = asyncio.Event()

    async def add(self, audio: bytes) -> None:
        """Waits while it is full."""
        for start in range(0, len(audio), CHUNK_BYTES):
            await self._until(lambda: self._bytes < MOST_BYTES and not self._is_abandoned)
            frame = AudioFrame.of(self._end, audio[start : start + CHUNK_BYTES]).encode()
            self._frames[self._end] = frame
            self._end += 1
            self._bytes += len(frame)
            self._announce()

    def acknowledge(self, next_sequence: int) -> None:
        while self._first < min(next_sequence, self._end):
            self._bytes -= len(self._frames.pop(self._first))
            self._first += 1
        self._announce()

    def close(self) -> None:
        """No more audio comes."""
        self._is_closed = True
        self._announce()

    def abandon(self) -> None:
        """The session takes no more."""
        self._is_abandoned = True
        self._announce()

    async def settled(self) -> int | None:
        """Waits until nothing is left to send. Returns the last chunk, if all are acknowledged."""
        await self._until(lambda: self._is_abandoned or (self._is_closed and not self._frames))
        return None if self._is_abandoned or not self._end else self._end - 1

    async def frames(self) -> AsyncIterator[bytes]:
        """From the first that is unacknowledged, and then each as it is added."""
        sequence = 0
        while not self._is_abandoned:
            sequence = max(sequence, self._first)
            if sequence < self._end:
                yield self._frames[sequence]
                sequence += 1
            else:
                await self._changed.wait()

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self._changed.wait()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
