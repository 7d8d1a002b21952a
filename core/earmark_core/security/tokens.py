"""Minting the JWTs that the API accepts under a shared secret."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import jwt

from earmark_core.settings import Settings, required

DEFAULT_ORG = "default"
ORG_CLAIM = "org_id"
ROLE_CLAIM = "role"
# Marks a token as Earmark's own, so that the settings for an identity provider's claims pass it by.
_KEY_ID = "earmark"


def mint(
    settings: Settings,
    user: str,
    org: str = DEFAULT_ORG,
    role: str = "user",
    lifetime: timedelta = timedelta(days=1),
) -> str:
    now = datetime.now(UTC)
    claims = {
        "sub": user,
        ORG_CLAIM: org,
        ROLE_CLAIM: role,
        "iat": now,
        "exp": now + lifetime,
        "iss": settings.jwt_issuer,
        "aud": settings.jwt_audience,
    }
    secret = required(settings.jwt_secret, "jwt_secret").get_secret_value()
    given = {name: value for name, value in claims.items() if value is not None}
    return jwt.encode(given, secret, "HS256", {"kid": _KEY_ID})


def is_minted(header: Mapping[str, object]) -> bool:
    """The algorithm counts too: only a holder of the secret can sign with it."""
    return header.get("alg") == "HS256" and header.get("kid") == _KEY_ID


def may_mint_operator(settings: Settings, org: str) -> bool:
    """The command's own user is an operator, and its recordings are in the default org."""
    return not settings.jwt_operator_org or org in (settings.jwt_operator_org, DEFAULT_ORG)
