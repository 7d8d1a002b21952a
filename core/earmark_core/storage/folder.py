"""Audio in a folder, which every service that needs it has mounted."""

import asyncio
import mimetypes
import os
import time
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from earmark_core.storage.interface import CHUNK_BYTES, Storage, StorageUnavailable, read_chunks
from earmark_core.storage.signing import UrlSigner

_ABANDONED_SECONDS = 3600


class Folder(Storage):
    def __init__(self, root: Path, signer: UrlSigner, public_url: str | None) -> None:
        self.signer = signer
        self._root = root
        self._partials = root / "partial"
        self._public_url = public_url

    @property
    def has_public_urls(self) -> bool:
        return bool(self._public_url) and self.signer.is_shared

    def path(self, key: str) -> Path:
        if any(part in ("", ".", "..") for part in key.split("/")):
            raise ValueError(f"{key!r} is not a key.")
        return self._root / key

    async def put(self, key: str, chunks: AsyncIterable[bytes]) -> None:
        path, partial = self.path(key), self._partials / uuid4().hex
        with _writing():
            self._partials.mkdir(parents=True, exist_ok=True)
            file = partial.open("xb")
        try:
            async for block in _in_blocks(chunks):
                with _writing():
                    await asyncio.to_thread(file.write, block)
            with _writing():
                await asyncio.to_thread(self._publish, file, partial, path)
        finally:
            partial.unlink(missing_ok=True)
            # On a full disk, closing fails for the reason that is already being raised.
            with suppress(OSError):
                file.close()

    async def size(self, key: str) -> int | None:
        try:
            return (await asyncio.to_thread(self.path(key).stat)).st_size
        except FileNotFoundError:
            return None

    def stream(self, key: str) -> AsyncIterator[bytes]:
        return read_chunks(self.path(key))

    def open(self, key: str) -> BinaryIO:
        return self.path(key).open("rb")

    async def delete(self, key: str) -> None:
        with _writing():
            await asyncio.to_thread(self.path(key).unlink, missing_ok=True)

    async def provider_url(self, key: str, lifetime: timedelta) -> str | None:
        if not self.has_public_urls:
            return None
        media_type = mimetypes.guess_type(key)[0] or "application/octet-stream"
        return await self.client_url(key, lifetime, "", media_type)

    async def client_url(self, key: str, lifetime: timedelta, api_url: str, media_type: str) -> str:
        return self.signer.url(self._public_url or api_url, key, lifetime, media_type)

    def remove_abandoned(self) -> None:
        """Removes what killed processes were writing. It blocks."""
        for partial in self._partials.glob("*"):
            with suppress(OSError):
                if time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS:
                    partial.unlink()

    def _publish(self, file: BinaryIO, partial: Path, path: Path) -> None:
        file.flush()
        os.fsync(file.fileno())
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
            _sync(self._root)
        partial.replace(path)
        _sync(path.parent)


async def _in_blocks(chunks: AsyncIterable[bytes]) -> AsyncIterator[bytearray]:
    """A hop to a thread costs more than writing a small chunk does."""
    block = bytearray()
    async for chunk in chunks:
        block += chunk
        if len(block) >= CHUNK_BYTES:
            yield block
            block = bytearray()
    yield block


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageUnavailable(f"The audio folder cannot be written: {error}.") from error
