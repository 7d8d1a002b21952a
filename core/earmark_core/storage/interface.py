"""What every audio store does."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterable, AsyncIterator
from datetime import timedelta
from pathlib import Path
from typing import BinaryIO

CHUNK_BYTES = 2**20


class StorageUnavailable(OSError):
    """The store is full, out of reach or refusing. The audio is not at fault."""


class Storage(ABC):
    """Bytes by key, such as `recordings/<id>`. Reading a missing key raises FileNotFoundError."""

    @abstractmethod
    async def put(self, key: str, chunks: AsyncIterable[bytes]) -> None:
        """Whole and durable once it returns. If the chunks raise, so does it, and nothing stays."""

    async def put_file(self, key: str, path: Path) -> None:
        await self.put(key, read_chunks(path))

    @abstractmethod
    async def size(self, key: str) -> int | None:
        """None for a missing key."""

    @abstractmethod
    def stream(self, key: str) -> AsyncIterator[bytes]: ...

    @abstractmethod
    def open(self, key: str) -> BinaryIO:
        """A seekable file. Opening and reading it block, so do both in a thread."""

    @abstractmethod
    async def delete(self, key: str) -> None:
        """Does nothing to a missing key."""

    @abstractmethod
    async def provider_url(self, key: str, lifetime: timedelta) -> str | None:
        """A signed URL, or None where a provider on the internet could not reach it."""

    @abstractmethod
    async def client_url(self, key: str, lifetime: timedelta, api_url: str, media_type: str) -> str:
        """A signed URL that serves Range requests, for a client that knows the API as `api_url`."""


async def read_chunks(path: Path) -> AsyncIterator[bytes]:
    with path.open("rb") as file:
        async for chunk in chunks_of(file):
            yield chunk


async def chunks_of(file: BinaryIO) -> AsyncIterator[bytes]:
    while chunk := await asyncio.to_thread(file.read, CHUNK_BYTES):
        yield chunk
