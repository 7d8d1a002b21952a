"""Audio on S3 or GCS. Credentials and endpoints come from the clouds' usual variables."""

import io
import os
import re
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any, BinaryIO

import obstore
from obstore.exceptions import BaseError
from obstore.store import GCSStore, S3Store

from earmark_core.errors import EarmarkError
from earmark_core.runtime.logs import without_url_secrets
from earmark_core.storage.aws import Credentials, s3_options
from earmark_core.storage.interface import CHUNK_BYTES, Storage, StorageUnavailable

_LONGEST_SIGNATURE = timedelta(days=7)
# A provider may begin its download long after it has accepted the job.
_SHORTEST_FOR_A_PROVIDER = timedelta(hours=2)
_PARTS_IN_FLIGHT = 2
_NETWORK_FAULTS = {
    "UnknownIssuer": "its certificate is not trusted. Name its CA in AWS_CA_BUNDLE.",
    "InvalidCertificate": "its certificate is not valid.",
    "InvalidContentType": "it does not speak HTTPS at that port.",
    "ConnectionRefused": "nothing listens at its address.",
    "dns error": "its host name is not known.",
}
_REMEDIES = {
    "AccessDenied": "Allow these credentials to get, put and delete the bucket's objects.",
    "AuthorizationHeaderMalformed": "Set AWS_REGION to the bucket's region.",
    "ExpiredToken": "Renew AWS_SESSION_TOKEN, or use a profile or role, which renews itself.",
    "InvalidAccessKeyId": "Check AWS_ACCESS_KEY_ID, and AWS_ENDPOINT_URL_S3 if it is not Amazon's.",
    "InvalidRegionName": "Set AWS_REGION to the bucket's region, which on R2 is auto.",
    "RequestTimeTooSkewed": "Set this machine's clock.",
    "SignatureDoesNotMatch": "Check AWS_SECRET_ACCESS_KEY.",
}


class Bucket(Storage):
    def __init__(self, url: str) -> None:
        # The default limit of 30 seconds is on a whole download, however large.
        client = {"timeout": "6h", "read_timeout": "60s"}
        options: Any = {"client_options": client, "retry_config": {"max_retries": 3}}
        self._credentials = Credentials()
        if is_s3 := url.startswith("s3:"):
            options["config"], more = s3_options()
            options |= {"client_options": client | more, "credential_provider": self._credentials}
        try:
            self._store = (S3Store if is_s3 else GCSStore).from_url(url, **options)
        except (BaseError, ValueError) as error:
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
        left = self._credentials_left()
        if self._credentials.are_temporary and (
            left is None or left < min(lifetime, _SHORTEST_FOR_A_PROVIDER)
        ):
            return None
        return url if url.startswith("https://") else None

    async def client_url(self, key: str, lifetime: timedelta, api_url: str, media_type: str) -> str:
        return await self._presigned(key, lifetime)

    async def _presigned(self, key: str, lifetime: timedelta) -> str:
        with _reaching():
            lifetime = min(lifetime, _LONGEST_SIGNATURE)
            url = await obstore.sign_async(self._store, "GET", key, lifetime)
            # Only now are the credentials known. The URL dies with them, and should say so.
            if (left := self._credentials_left()) is not None and left < lifetime:
                return await obstore.sign_async(self._store, "GET", key, left)
            return url

    def _credentials_left(self) -> timedelta | None:
        end = self._credentials.end
        return max(end - datetime.now(UTC), timedelta()) if end else None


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
    except (BaseError, EarmarkError) as error:
        raise StorageUnavailable(f"The audio bucket is unavailable: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    """The store's own code says most, and comes in XML after the first line."""
    if not (code := re.search(r"<Code>(\w+)</Code>", str(error))):
        summary = without_url_secrets(str(error).partition("\n")[0])
        why = next((why for sign, why in _NETWORK_FAULTS.items() if sign in str(error)), None)
        return f"{why} {summary}" if why else summary
    said = re.search(r"<Message>([^<\n]{1,300})", str(error))
    parts = f"it answered {code[1]}.", said and said[1].rstrip(".") + ".", _REMEDIES.get(code[1])
    return without_url_secrets(" ".join(filter(None, parts)))
