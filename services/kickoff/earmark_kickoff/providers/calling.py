"""HTTP calls to providers, which keep track of whether a failed one can have been heard."""

import math
import secrets
import socket
from collections.abc import AsyncIterator, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote

import aiohttp
from aiohttp.payload import AsyncIterablePayload

from earmark_core.records.receipts import LARGEST_BODY
from earmark_core.security.outbound import outbound_session
from earmark_kickoff.providers.interface import (
    BadAccount,
    BadAudio,
    Limited,
    ProviderError,
    ServerError,
    Unavailable,
    UnknownOutcome,
    Unprepared,
)

CONNECT_SECONDS = 15
QUICK_CALL_SECONDS = 300
_LONGEST_RETRY_AFTER = 3600
_NEVER_CONNECTED = (
    aiohttp.ClientConnectorError,
    aiohttp.ConnectionTimeoutError,
    aiohttp.ClientHttpProxyError,
)


def provider_session(engine_url: str | None = None) -> aiohttp.ClientSession:
    # A server closing an idle connection just as a submit goes out on it would be an unknown
    # outcome, so none stays idle for as long as any server allows.
    connector = {"limit": 0, "keepalive_timeout": 2, "socket_factory": _kept_alive}
    return outbound_session(direct=[engine_url], connector_options=connector)


class Upload:
    """A request's streamed part. Until it has all been read, the provider cannot have the job."""

    def __init__(self, chunks: AsyncIterator[bytes]) -> None:
        self._chunks = chunks
        self.finished = False
        self.failure: Exception | None = None

    async def __aiter__(self) -> AsyncIterator[bytes]:
        try:
            async for chunk in self._chunks:
                yield chunk
        except Exception as error:
            self.failure = error
            raise
        self.finished = True


class SizedPayload(AsyncIterablePayload):
    """Streamed, but with a Content-Length, as some gateways refuse a chunked upload."""

    def __init__(self, upload: Upload, size: int, content_type: str) -> None:
        super().__init__(upload, content_type=content_type)
        self._size = size


def text_form(fields: Iterable[tuple[str, str]]) -> aiohttp.Payload:
    """A multipart form as one piece. aiohttp's would take a packet for each line."""
    boundary = secrets.token_hex(16)
    parts = [
        f'--{boundary}\r\nContent-Disposition: form-data; name="{quote(name)}"\r\n'
        f"Content-Type: text/plain; charset=utf-8\r\n\r\n{value}\r\n"
        for name, value in fields
    ]
    body = "".join([*parts, f"--{boundary}--\r\n"]).encode()
    return aiohttp.BytesPayload(body, content_type=f"multipart/form-data; boundary={boundary}")


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def retry_after(self) -> float | None:
        text = self.headers.get("Retry-After", "")
        try:
            seconds = float(text)
        except ValueError:
            try:
                seconds = (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
            except (ValueError, TypeError):
                return None
        return None if math.isnan(seconds) else min(max(seconds, 0), _LONGEST_RETRY_AFTER)

    def error(self, provider: str, code: str | None, message: str | None) -> ProviderError:
        """What the status means. With no code or message, the answer is a proxy's."""
        status = self.status
        said = f"{provider} answered {status}" + (f": {message}" if message else ".")
        if status == 407:
            said = f"The proxy to {provider} answered 407. Check the user and password in its URL."
        if status == 429:
            return Limited(code or "rate_limited", said, self.retry_after)
        if status == 500:
            return ServerError(code or "provider_server_error", said)
        if status > 501 and status != 503:
            return UnknownOutcome(code or "provider_gateway_error", said)
        if status == 413 or (status in (400, 415, 422) and (code or message)):
            return BadAudio(code or "invalid_request", said)
        if status in (401, 402, 403, 404, 405, 407, 501) or status < 400:
            return BadAccount(code or "provider_refused", said)
        return Unavailable(code or "provider_unavailable", said, self.retry_after)


async def call(
    http: aiohttp.ClientSession,
    provider: str,
    method: str,
    url: str,
    *,
    seconds: float = QUICK_CALL_SECONDS,
    upload: Upload | None = None,
    **request: Any,
) -> Answer:
    # `connect` also covers the wait for a proxy's tunnel.
    timeout = aiohttp.ClientTimeout(
        total=seconds, connect=4 * CONNECT_SECONDS, sock_connect=CONNECT_SECONDS
    )
    try:
        # A redirect would send the key to another host, and the job a second time.
        async with http.request(
            method, url, timeout=timeout, allow_redirects=False, **request
        ) as r:
            return Answer(r.status, r.headers, await _read(r, provider))
    except aiohttp.InvalidURL:
        raise BadAccount("invalid_base_url", f"The address set for {provider} is no URL.") from None
    except (aiohttp.ClientError, OSError) as error:
        why = str(error) or type(error).__name__
        if upload and upload.failure:
            message = f"The audio could not be read: {upload.failure}"
            raise Unprepared("audio_unavailable", message) from error
        if isinstance(error, _NEVER_CONNECTED) or (upload and not upload.finished):
            raise Unavailable(
                "provider_unreachable", f"{provider} is out of reach: {why}"
            ) from error
        raise UnknownOutcome("no_answer", f"{provider} did not answer: {why}") from error


async def _read(response: aiohttp.ClientResponse, provider: str) -> bytes:
    body = bytearray()
    async for chunk in response.content.iter_any():
        body += chunk
        if len(body) > LARGEST_BODY:
            raise UnknownOutcome("answer_too_large", f"{provider}'s answer is over 128 MiB.")
    return bytes(body)


def _kept_alive(address: "aiohttp.AddrInfoType") -> socket.socket:
    """A router drops a silent connection within minutes, and a synchronous answer takes hours."""
    family, type, protocol, _, _ = address
    opened = socket.socket(family, type, protocol)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    if idle := getattr(socket, "TCP_KEEPIDLE", None) or getattr(socket, "TCP_KEEPALIVE", None):
        opened.setsockopt(socket.IPPROTO_TCP, idle, 60)
    return opened
