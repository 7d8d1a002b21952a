"""Requests that are safe to repeat, and are repeated while the API is busy or away."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Self, TypeVar
from uuid import uuid4

import aiohttp
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json
from yarl import URL

from earmark_client.errors import ApiError, Unreachable
from earmark_contracts.errors import EarmarkError
from earmark_outbound.proxies import Proxies, is_loopback
from earmark_outbound.sessions import outbound_session

Model = TypeVar("Model", bound=BaseModel)
_PASSING = (429, 502, 503, 504)
_LONGEST_PAUSE = 60
# Reading waits out the longest poll, and the API's fetch of a large recording by URL.
_TIMEOUT = aiohttp.ClientTimeout(sock_connect=10, sock_read=3600)


class Transport:
    def __init__(self, url: str, token: str, *, retries: int = 5) -> None:
        """Use it in `async with`. `retries` are repeats after a 429, a 502 to 504, or no answer."""
        self.url = url.rstrip("/")
        self._shown_url = _checked(self.url)
        if not (token.isascii() and token.strip().isprintable()):
            raise EarmarkError("The token is not a JWT. `earmark token` prints one.")
        self._headers = {"Authorization": f"Bearer {token.strip()}"}
        self._retries = retries

    async def __aenter__(self) -> Self:
        self._session = outbound_session(
            proxies=Proxies() if is_loopback(self.url) else None,
            # No limit on connections: long polls would otherwise hold up everything else.
            connector_options={"limit": 0},
            headers=self._headers,
            timeout=_TIMEOUT,
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def get(self, model: type[Model], path: str, /, **query: object) -> Model:
        return self.parse(model, await self.request("GET", path, query=query))

    async def post(self, model: type[Model], path: str, /, **body: object) -> Model:
        return self.parse(model, await self.request("POST", path, json=_given(body) or None))

    async def request(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, object] | None = None,
        json: object = None,
        chunks: Callable[[], AsyncIterator[bytes]] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> bytes:
        """The body of a successful answer. `chunks` is called anew for each try."""
        params = {name: _as_text(value) for name, value in _given(query or {}).items()}
        sent = {"Idempotency-Key": str(uuid4())} if method == "POST" else {}
        sent |= {"Content-Type": "application/json"} if json is not None else {}
        sent |= headers or {}
        failure: EarmarkError
        for retry in range(self._retries + 1):
            pause = 0.25 * 2**retry
            data = chunks() if chunks else None if json is None else to_json(json)
            try:
                async with self._session.request(
                    method, self.url + path, params=params, data=data, headers=sent
                ) as response:
                    body = await response.read()
            except (aiohttp.ClientError, TimeoutError) as error:
                failure = Unreachable(f"{self._shown_url} does not answer: {_cause(error)}.")
            else:
                if response.status < 300:
                    return body
                failure = ApiError(response.status, body)
                asked = response.headers.get("Retry-After", "")
                if response.status not in _PASSING and not asked:
                    break
                pause = max(pause, int(asked)) if asked.isdecimal() else pause
            if retry < self._retries:
                await asyncio.sleep(min(pause, _LONGEST_PAUSE))
        raise failure

    async def socket(
        self, query: Mapping[str, object], heartbeat_seconds: float
    ) -> aiohttp.ClientWebSocketResponse:
        """One try at opening `/ws`. It raises aiohttp's own errors."""
        params = {name: _as_text(value) for name, value in query.items()}
        async with asyncio.timeout(2 * heartbeat_seconds):
            url = f"{self.url}/ws"
            return await self._session.ws_connect(url, params=params, heartbeat=heartbeat_seconds)

    def parse(self, model: type[Model], body: bytes) -> Model:
        try:
            return model.model_validate_json(body)
        except ValidationError:
            raise EarmarkError(f"{self._shown_url} does not answer as Earmark's API.") from None


def _checked(url: str) -> str:
    try:
        parsed = URL(url)
    except ValueError:
        parsed = URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or parsed.user:
        raise EarmarkError("The API's URL must look like http://localhost:8080.")
    return url


def _given(values: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


def _as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _cause(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return f"the proxy at {error.host}:{error.port} takes no connection"
    if isinstance(error, aiohttp.ClientConnectorError):
        return error.strerror or "no connection"
    return str(error).partition("\n")[0] or type(error).__name__
