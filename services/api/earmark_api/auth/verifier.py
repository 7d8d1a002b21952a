"""From a bearer token to a caller."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jwt

from earmark_api.auth.api_keys import PREFIX, ApiKeys
from earmark_api.auth.callers import Caller
from earmark_api.auth.claims import UnusableClaims, issued_caller, minted_caller
from earmark_api.auth.jwks import ALGORITHMS, KeySet
from earmark_api.problems import Problem
from earmark_core.errors import EarmarkError
from earmark_core.security.tokens import DEFAULT_ORG as DEFAULT_ORG
from earmark_core.security.tokens import is_minted
from earmark_core.settings import Settings

_MOST_REMEMBERED = 10_000
# Bounds how long a token outlives the withdrawal of its key.
_REMEMBERED_SECONDS = 300
_CLOCK_SKEW_SECONDS = 30


def unauthorized(detail: str) -> Problem:
    return Problem(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})


def bearer_token(authorization: str | None) -> str:
    scheme, _, token = (authorization or "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise unauthorized("Send a JWT or an API key, as `Authorization: Bearer <token>`.")
    return token.strip()


def _standing(holder: Caller | None) -> Caller:
    if holder is None:
        raise unauthorized("The API key is unknown, or has been revoked.")
    if holder.expires_at is not None and holder.expires_at <= time.time():
        raise unauthorized("The API key has expired.")
    return holder


class TokenVerifier:
    """HS256 goes with the secret and nothing else does, so no public key passes for a secret."""

    def __init__(self, settings: Settings) -> None:
        if not (settings.jwt_secret or settings.jwks_url):
            raise EarmarkError("The API needs EARMARK_JWT_SECRET or EARMARK_JWKS_URL. Set one.")
        if settings.jwks_url and not settings.jwt_is_pinned:
            raise EarmarkError(
                "EARMARK_JWKS_URL needs EARMARK_JWT_ISSUER, and EARMARK_JWT_AUDIENCE or, "
                "where tokens have no `aud`, EARMARK_JWT_AUTHORIZED_PARTIES. Set them."
            )
        self._settings = settings
        self._keys = KeySet(settings.jwks_url) if settings.jwks_url else None
        self._verified: dict[str, tuple[Caller, float]] = {}
        self.api_keys: ApiKeys | None = None
        """Set once the database is open."""

    async def verify(self, token: str) -> Caller:
        """Raises a 401 problem, or a 503 where the identity provider's keys cannot be had."""
        if self.api_keys and token.startswith(PREFIX):
            return _standing(await self.api_keys.find(token))
        now = time.time()
        if (known := self._verified.get(token)) and now < known[1]:
            return known[0]
        caller = await self._caller(token)
        good_until = now + _REMEMBERED_SECONDS
        if caller.expires_at is not None:
            if caller.expires_at <= now:
                raise unauthorized("The token has expired.")
            good_until = min(good_until, caller.expires_at)
        if len(self._verified) >= _MOST_REMEMBERED:
            self._verified.clear()
        self._verified[token] = caller, good_until
        return caller

    def watching(
        self, caller: Caller, on_revoked: Callable[[], None]
    ) -> AbstractContextManager[None]:
        """For what outlasts a request, such as a socket. Only an API key can be revoked."""
        if self.api_keys and caller.key_id:
            return self.api_keys.watching(caller.key_id, on_revoked)
        return nullcontext()

    def forget_api_keys(self) -> None:
        if self.api_keys:
            self.api_keys.forget()

    async def _caller(self, token: str) -> Caller:
        settings = self._settings
        try:
            header = jwt.get_unverified_header(token)
            claims = jwt.decode(
                token,
                await self._key(header),
                algorithms=[header["alg"]],
                issuer=settings.jwt_issuer,
                audience=settings.jwt_audience,
                leeway=_CLOCK_SKEW_SECONDS,
                # PyJWT would refuse a number as the subject.
                options={"verify_sub": False, "verify_aud": settings.jwt_audience is not None},
            )
            return (minted_caller if is_minted(header) else issued_caller)(claims, settings)
        except UnusableClaims as error:
            raise unauthorized(str(error)) from None
        except jwt.ExpiredSignatureError:
            raise unauthorized("The token has expired.") from None
        except jwt.PyJWTError as error:
            raise unauthorized(f"The token is not valid: {error}.") from None
        except (ValueError, TypeError, OverflowError):
            raise unauthorized("The token is malformed.") from None

    async def _key(self, header: dict[str, Any]) -> Any:
        algorithm = header.get("alg")
        if algorithm == "HS256" and self._settings.jwt_secret:
            return self._settings.jwt_secret.get_secret_value()
        if algorithm not in ALGORITHMS or not self._keys:
            raise unauthorized("The token's algorithm is not accepted.")
        if key := await self._keys.find(header.get("kid"), algorithm):
            return key
        raise unauthorized("The token's key is not among those that its issuer publishes.")
