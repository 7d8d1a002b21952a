"""Minting the JWTs that the API accepts under a shared secret."""

from datetime import UTC, datetime, timedelta

import jwt

from earmark_core.settings import Settings, required


def mint(
    settings: Settings,
    user: str,
    org: str = "default",
    role: str = "user",
    lifetime: timedelta = timedelta(days=1),
) -> str:
    now = datetime.now(UTC)
    claims = {
        "sub": user,
        "org_id": org,
        "role": role,
        "iat": now,
        "exp": now + lifetime,
        "iss": settings.jwt_issuer,
        "aud": settings.jwt_audience,
    }
    secret = required(settings.jwt_secret, "jwt_secret").get_secret_value()
    return jwt.encode({k: v for k, v in claims.items() if v is not None}, secret, "HS256")
