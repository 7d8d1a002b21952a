"""An identity provider's public keys: cached, and fetched again when they rotate."""

import asyncio
import math
import time
from contextlib import suppress
from typing import Any

import aiohttp
import jwt
import structlog

from earmark_api.problems import Problem
from earmark_core.security.outbound import as_written, outbound_session

ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA")
FRESH_SECONDS = 300
# Tokens with made-up key ids must not turn into a flood at the provider.
PAUSE_SECONDS = 2
_TIMEOUT = aiohttp.ClientTimeout(total=5)

log = structlog.get_logger()


class KeySet:
    def __init__(self, url: str) -> None:
        self._url = url
        self._keys: list[dict[str, Any]] = []
        self._fetched_at = -math.inf
        self._reachable = False
        self._fetching = asyncio.Lock()

    async def find(self, key_id: object, algorithm: str) -> jwt.PyJWK | None:
        asked_at = time.monotonic()
        key = self._cached(key_id, algorithm)
        if key and (asked_at < self._fetched_at + FRESH_SECONDS or self._fetching.locked()):
            return key
        async with self._fetching:
            if self._fetched_at < asked_at:
                # Waiting out the pause, and not refusing, lets a new key's first token through.
                await asyncio.sleep(max(0, self._fetched_at + PAUSE_SECONDS - time.monotonic()))
                await self._fetch()
        key = self._cached(key_id, algorithm)
        if not (key or self._reachable):
            detail = "The identity provider's keys cannot be fetched. Try again shortly."
            raise Problem(503, "unavailable", detail, headers={"Retry-After": "5"})
        return key

    def _cached(self, key_id: object, algorithm: str) -> jwt.PyJWK | None:
        for key in self._keys:
            suits = key.get("use", "sig") == "sig" and key.get("alg", algorithm) == algorithm
            if suits and key_id in (None, key.get("kid")):
                with suppress(jwt.PyJWTError, ValueError):
                    return jwt.PyJWK(key, algorithm)
        return None

    async def _fetch(self) -> None:
        """While the provider is down, the keys from before go on serving."""
        try:
            async with (
                outbound_session(timeout=_TIMEOUT) as http,
                http.get(as_written(self._url)) as response,
            ):
                response.raise_for_status()
                self._keys = [dict(key) for key in (await response.json(content_type=None))["keys"]]
            self._reachable = True
        except (aiohttp.ClientError, TimeoutError, ValueError, LookupError, TypeError) as error:
            self._reachable = False
            # Not its repr, which has the request's headers and so the proxy's password.
            log.warning("cannot fetch the JWKS", error=f"{type(error).__name__}: {error}")
        self._fetched_at = time.monotonic()
