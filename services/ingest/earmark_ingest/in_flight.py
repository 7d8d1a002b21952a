"""Holding the bodies that are on their way in, so that no sender can crowd out another.

Ingest cannot tell a real signature from a forged one. So a newcomer is never refused for lack of
room: bodies overflow from memory to disk, and when that is full too, the one that has held the most
for the longest is dropped. A provider's webhook arrives in moments, and is the last to be that one.
"""

import asyncio
import heapq
import itertools
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import IO

import structlog

MEMORY_BYTES = 32 * 2**20
MOST_BODIES = 4096
# A connection's own buffers hold this much, so a file would save nothing.
SMALL_BYTES = 2**16
_LOADED_AT_ONCE = 2
# In the line to be stored, a body counts as having come this much later for its size.
_SECONDS_A_BYTE = 2e-7

log = structlog.get_logger()


class CrowdedOut(Exception):
    pass


class Body:
    def __init__(self, is_signed: bool, limit: asyncio.Timeout, files: ExitStack) -> None:
        self.size = 0
        self.memory = bytearray()
        self.file: IO[bytes] | None = None
        self.is_signed = is_signed
        """Whether it has a signature header at all. Without one it can never be verified."""
        self.began = time.monotonic()
        self.limit = limit
        self._files = files

    def move_to_disk(self) -> None:
        self.file = self._files.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self.write(self.memory)
        self.memory = bytearray()

    def write(self, chunk: bytes | bytearray) -> None:
        assert self.file
        if self.file.write(chunk) != len(chunk):
            raise OSError("The disk is full.")

    def read(self) -> bytes:
        assert self.file
        self.file.seek(0)
        return self.file.read()


class InFlight:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._droppable: set[Body] = set()
        self._in_memory = self._held = self._loaded = 0
        self._line: list[tuple[bool, float, int, asyncio.Event]] = []
        self._tickets = itertools.count()

    @asynccontextmanager
    async def holding(self, is_signed: bool) -> AsyncIterator[Body]:
        """Raises CrowdedOut from within, if the body is dropped."""
        limit = asyncio.timeout(None)
        with ExitStack() as files:
            body = Body(is_signed, limit, files)
            try:
                async with limit:
                    if len(self._droppable) >= MOST_BODIES:
                        self._drop(min(self._droppable, key=lambda it: (it.is_signed, it.began)))
                    self._droppable.add(body)
                    yield body
            except TimeoutError:
                if limit.expired():
                    raise CrowdedOut from None
                raise
            finally:
                self._forget(body)
                self._in_memory -= len(body.memory)

    def add(self, body: Body, chunk: bytes) -> None:
        if body not in self._droppable:
            raise CrowdedOut
        try:
            self._append(body, chunk)
        except OSError as error:
            log.warning("a webhook cannot be held on disk", error=error)
            raise CrowdedOut from None
        body.size += len(chunk)
        self._held += len(chunk)
        while self._held > self._most_bytes:
            self._drop(self._most_expensive())

    @asynccontextmanager
    async def loading(self, body: Body) -> AsyncIterator[bytes | bytearray]:
        """The whole body. Those on disk take turns, with the small ahead of the large."""
        if not body.file:
            self._keep(body)
            yield body.memory
            return
        async with self._turn(body):
            self._keep(body)
            yield await asyncio.to_thread(body.read)

    @asynccontextmanager
    async def _turn(self, body: Body) -> AsyncIterator[None]:
        due = time.monotonic() + body.size * _SECONDS_A_BYTE
        place = not body.is_signed, due, next(self._tickets), asyncio.Event()
        heapq.heappush(self._line, place)
        try:
            self._call_next()
            await place[-1].wait()
            yield
        finally:
            if place[-1].is_set():
                self._loaded -= 1
            else:
                self._line.remove(place)
                heapq.heapify(self._line)
            self._call_next()

    def _append(self, body: Body, chunk: bytes) -> None:
        fits = body.size + len(chunk) <= SMALL_BYTES or self._in_memory < MEMORY_BYTES
        if not fits and not body.file:
            body.move_to_disk()
            self._in_memory -= body.size
        if body.file:
            body.write(chunk)
        else:
            body.memory += chunk
            self._in_memory += len(chunk)

    def _call_next(self) -> None:
        while self._line and self._loaded < _LOADED_AT_ONCE:
            self._loaded += 1
            heapq.heappop(self._line)[-1].set()

    def _most_expensive(self) -> Body:
        now = time.monotonic()
        return max(self._droppable, key=lambda it: (not it.is_signed, it.size * (now - it.began)))

    def _keep(self, body: Body) -> None:
        if body not in self._droppable:
            raise CrowdedOut
        self._forget(body)

    def _drop(self, body: Body) -> None:
        self._forget(body)
        body.limit.reschedule(asyncio.get_running_loop().time())

    def _forget(self, body: Body) -> None:
        if body in self._droppable:
            self._droppable.remove(body)
            self._held -= body.size
