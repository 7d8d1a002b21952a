"""From a bearer token to a caller."""

import time
from typing import Any

import jwt
from pydantic import TypeAdapter, ValidationError

from earmark_api.auth.callers import Caller, Role
from earmark_api.auth.jwks import ALGORITHMS, KeySet
from earmark_api.problems import Problem
from earmark_contracts.api.base import Name
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings

DEFAULT_ORG = "default"
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_MOST_REMEMBERED = 10_000
# Bounds how long a token outlives the withdrawal of its key.
_REMEMBERED_SECONDS = 300
_CLOCK_SKEW_SECONDS = 30


def unauthorized(detail: str) -> Problem:
    return Problem(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})


def bearer_token(authorization: str | None) -> str:
    scheme, _, token = (authorization or "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise unauthorized("Send a token, as `Authorization: Bearer <JWT>`.")
    return token.strip()


class TokenVerifier:
    """HS256 goes with the secret and nothing else does, so no public key passes for a secret."""

    def __init__(self, settings: Settings) -> None:
        if not (settings.jwt_secret or settings.jwks_url):
            raise EarmarkError("The API needs EARMARK_JWT_SECRET or EARMARK_JWKS_URL. Set one.")
        if settings.jwks_url and not (settings.jwt_issuer and settings.jwt_audience):
            raise EarmarkError(
                "EARMARK_JWKS_URL needs EARMARK_JWT_ISSUER and EARMARK_JWT_AUDIENCE. Set both."
            )
        self._settings = settings
        self._keys = KeySet(settings.jwks_url) if settings.jwks_url else None
        self._verified: dict[str, tuple[Caller, float]] = {}

    async def verify(self, token: str) -> Caller:
        """Raises a 401 problem, or a 503 where the identity provider's keys cannot be had."""
        now = time.time()
        if (known := self._verified.get(token)) and now < known[1]:
            return known[0]
        caller = _caller(await self._claims(token))
        good_until = now + _REMEMBERED_SECONDS
        if caller.expires_at is not None:
            if caller.expires_at <= now:
                raise unauthorized("The token has expired.")
            good_until = min(good_until, caller.expires_at)
        if len(self._verified) >= _MOST_REMEMBERED:
            self._verified.clear()
        self._verified[token] = caller, good_until
        return caller

    async def _claims(self, token: str) -> dict[str, Any]:
        settings = self._settings
        try:
            header = jwt.get_unverified_header(token)
            return jwt.decode(
                token,
                await self._key(header),
                algorithms=[header["alg"]],
                issuer=settings.jwt_issuer,
                audience=settings.jwt_audience,
                leeway=_CLOCK_SKEW_SECONDS,
                # PyJWT would refuse a number as the subject.
                options={"verify_sub": False, "verify_aud": settings.jwt_audience is not None},
            )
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


def _caller(claims: dict[str, Any]) -> Caller:
    if claims.get("token_use") == "refresh":
        raise unauthorized("This is a refresh token. Send an access token.")
    org = claims.get("org_id")
    try:
        user_id = _NAME.validate_python(claims.get("sub"))
        org_id = _NAME.validate_python(DEFAULT_ORG if org is None else org)
    except ValidationError:
        raise unauthorized("The token's sub and org_id must be short strings or numbers.") from None
    # Identity providers put roles of their own there, such as `authenticated`.
    role = next((role for role in Role if role == claims.get("role")), Role.USER)
    return Caller(org_id, user_id, role, float(claims["exp"]) if "exp" in claims else None)
