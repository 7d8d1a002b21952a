"""Requests that are safe to repeat, and are repeated while the API is busy or away."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from copy import copy
from datetime import datetime
from typing import NamedTuple, Self, TypeVar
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
_LONGEST_PAUSE = 60
# Reading waits out the longest poll, and the API's fetch of a large recording by URL.
_TIMEOUT = aiohttp.ClientTimeout(sock_connect=10, sock_read=3600)


class Answer(NamedTuple):
    headers: Mapping[str, str]
    body: bytes


class Transport:
    def __init__(self, url: str, token: str, *, retries: int = 5) -> None:
        """`retries` are repeats after a 429, a 502 to 504, or no answer.

        Within `async with`, calls share their connections.
        """
        self.url = url.rstrip("/")
        self._shown_url = _checked(self.url)
        if not (token.isascii() and token.strip().isprintable()):
            raise EarmarkError("The token is not a JWT or an API key. `earmark token` prints one.")
        self._headers = {"Authorization": f"Bearer {token.strip()}"}
        self._retries = retries
        self._user_id: str | None = None
        self._session: aiohttp.ClientSession | None = None

    async def __aenter__(self) -> Self:
        self._session = self._new_session()
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._session:
            await self._session.close()

    def for_user(self, user_id: str) -> Self:
        """For a service token: a client that acts for that user, on this one's connections."""
        acting = copy(self)
        acting._user_id = user_id
        return acting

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
        answer = await self.exchange(
            method, path, query=query, json=json, chunks=chunks, headers=headers
        )
        return answer.body

    async def exchange(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, object] | None = None,
        json: object = None,
        chunks: Callable[[], AsyncIterator[bytes]] | None = None,
        headers: Mapping[str, str] | None = None,
        retries: int | None = None,
    ) -> Answer:
        """As `request`, with the answer's headers too."""
        retries = self._retries if retries is None else retries
        url, params = self.url + path, self._params(query or {})
        sent = {"Idempotency-Key": str(uuid4())} if method == "POST" else {}
        sent |= {"Content-Type": "application/json"} if json is not None else {}
        sent |= headers or {}
        failure: EarmarkError
        for retry in range(retries + 1):
            data = chunks() if chunks else None if json is None else to_json(json)
            try:
                async with (
                    self._connections() as http,
                    http.request(method, url, params=params, data=data, headers=sent) as response,
                ):
                    answer = Answer(response.headers, await response.read())
            except (aiohttp.ClientError, TimeoutError) as error:
                if isinstance(error.__cause__, EarmarkError):  # `chunks` raised it.
                    raise error.__cause__ from None
                failure = Unreachable(f"{self._shown_url} does not answer: {_cause(error)}.")
            else:
                if response.status < 300:
                    return answer
                asked = answer.headers.get("Retry-After", "")
                failure = ApiError(response.status, answer.body, asked)
                if not failure.may_pass:
                    break
            if retry < retries:
                await asyncio.sleep(self._pause(retry, failure))
        raise failure

    @asynccontextmanager
    async def socket(
        self, query: Mapping[str, object], heartbeat_seconds: float
    ) -> AsyncIterator[aiohttp.ClientWebSocketResponse]:
        """One try at opening `/ws`. It raises aiohttp's own errors."""
        url, params = f"{self.url}/ws", self._params(query)
        async with self._connections() as http:
            async with asyncio.timeout(2 * heartbeat_seconds):
                socket = await http.ws_connect(url, params=params, heartbeat=heartbeat_seconds)
            async with socket:
                yield socket

    def parse(self, model: type[Model], body: bytes) -> Model:
        try:
            return model.model_validate_json(body)
        except ValidationError:
            raise EarmarkError(f"{self._shown_url} does not answer as Earmark's API.") from None

    def _params(self, query: Mapping[str, object]) -> dict[str, str]:
        given = _given({"user_id": self._user_id}) | _given(query)
        return {name: _as_text(value) for name, value in given.items()}

    def _pause(self, retry: int, failure: EarmarkError) -> float:
        asked = failure.retry_after_seconds if isinstance(failure, ApiError) else 0
        return min(max(0.25 * 2.0**retry, asked), _LONGEST_PAUSE)

    def _connections(self) -> AbstractAsyncContextManager[aiohttp.ClientSession]:
        if self._session and not self._session.closed:
            return nullcontext(self._session)
        return self._new_session()

    def _new_session(self) -> aiohttp.ClientSession:
        return outbound_session(
            proxies=Proxies() if is_loopback(self.url) else None,
            # No limit on connections: long polls would otherwise hold up everything else.
            connector_options={"limit": 0},
            headers=self._headers,
            timeout=_TIMEOUT,
        )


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
    if isinstance(value, datetime):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _cause(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return f"the proxy at {error.host}:{error.port} takes no connection"
    if isinstance(error, aiohttp.ClientConnectorError):
        return error.strerror or "no connection"
    return str(error).partition("\n")[0] or type(error).__name__
