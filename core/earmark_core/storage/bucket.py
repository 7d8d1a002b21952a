"""Audio on S3 or GCS. Credentials and endpoints come from the clouds' usual variables."""

import io
import os
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any, BinaryIO

import obstore
from obstore.exceptions import BaseError
from obstore.store import GCSStore, S3Store

from earmark_core.errors import EarmarkError
from earmark_core.logs import without_url_secrets
from earmark_core.storage.interface import CHUNK_BYTES, Storage, StorageUnavailable

_LONGEST_SIGNATURE = timedelta(days=7)
_PARTS_IN_FLIGHT = 2


class Bucket(Storage):
    def __init__(self, url: str) -> None:
        endpoint = os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT", "")
        options: Any = {
            # The default limit of 30 seconds is on a whole download, however large.
            "client_options": {"timeout": "6h", "read_timeout": "60s"}
            | ({"allow_http": True} if endpoint.startswith("http://") else {}),
            "retry_config": {"max_retries": 3},
        }
        try:
            self._store = (S3Store if url.startswith("s3:") else GCSStore).from_url(url, **options)
        except BaseError as error:
            raise EarmarkError(f"EARMARK_STORAGE_URL does not work: {_cause(error)}") from None

    async def put(self, key: str, chunks: AsyncIterable[bytes]) -> None:
        failures: list[Exception] = []

        async def watched() -> AsyncIterator[bytes]:
            try:
                async for chunk in chunks:
                    yield chunk
            except Exception as error:
                failures.append(error)
                raise

        try:
            with _reaching():
                await self._store.put_async(key, watched(), max_concurrency=_PARTS_IN_FLIGHT)
        except Exception as error:
            # obstore would pass off a fault of the source as its own.
            if failures:
                raise failures[0] from None
            if isinstance(error, FileNotFoundError):
                raise StorageUnavailable("The audio bucket does not exist.") from None
            raise

    async def size(self, key: str) -> int | None:
        with suppress(FileNotFoundError), _reaching():
            return (await self._store.head_async(key))["size"]
        return None

    async def stream(self, key: str) -> AsyncIterator[bytes]:
        with _reaching():
            async for chunk in (await self._store.get_async(key)).stream(CHUNK_BYTES):
                yield bytes(chunk)

    def open(self, key: str) -> BinaryIO:
        return io.BufferedReader(_Ranges(self._store, key), CHUNK_BYTES)

    async def delete(self, key: str) -> None:
        with suppress(FileNotFoundError), _reaching():
            await self._store.delete_async(key)

    async def provider_url(self, key: str, lifetime: timedelta) -> str | None:
        url = await self._presigned(key, lifetime)
        return url if url.startswith("https://") else None

    async def client_url(self, key: str, lifetime: timedelta, api_url: str, media_type: str) -> str:
        return await self._presigned(key, lifetime)

    async def _presigned(self, key: str, lifetime: timedelta) -> str:
        with _reaching():
            lifetime = min(lifetime, _LONGEST_SIGNATURE)
            return await obstore.sign_async(self._store, "GET", key, lifetime)


class _Ranges(io.RawIOBase):
    """An object as a file, each read of which is a Range request."""

    def __init__(self, store: S3Store | GCSStore, key: str) -> None:
        self._store, self._key, self._position = store, key, 0
        with _reaching():
            self._size = store.head(key)["size"]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_CUR: self._position, os.SEEK_END: self._size}.get(whence, 0)
        self._position = origin + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        length = min(len(buffer), self._size - self._position)
        if length <= 0:
            return 0
        with _reaching():
            data = self._store.get_range(self._key, start=self._position, length=length)
        buffer[:length] = memoryview(data)
        self._position += length
        return length


@contextmanager
def _reaching() -> Iterator[None]:
    try:
        yield
    except BaseError as error:
        raise StorageUnavailable(f"The audio bucket is unavailable: {_cause(error)}") from None


def _cause(error: BaseError) -> str:
    return without_url_secrets(str(error).partition("\n")[0])
