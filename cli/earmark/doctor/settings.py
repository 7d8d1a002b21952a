"""Checking the settings for what loading them lets pass."""

from collections.abc import Iterator
from contextlib import suppress

from earmark.doctor.findings import Finding, failed, ok, warning
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings
from earmark_core.settings.loading import variable_name
from earmark_core.settings.mistakes import find_mistakes

_SHORTEST_SECRET = 32


def check_names() -> Iterator[Finding]:
    """A misspelt name is ignored, and its setting keeps the default."""
    with suppress(EarmarkError):  # Loading the settings reports a file that cannot be read.
        for mistake in find_mistakes():
            finding = failed if mistake.is_misspelling else warning
            yield finding("settings", mistake.detail, mistake.remedy)


def check_values(settings: Settings) -> list[Finding]:
    return list(_faults(settings)) or [ok("settings", "Each value is valid.")]


def _faults(settings: Settings) -> Iterator[Finding]:
    if settings.jwks_url and not settings.jwt_is_pinned:
        detail = "EARMARK_JWKS_URL is set, and the API will not start with it alone."
        remedy = (
            "Set EARMARK_JWT_ISSUER and EARMARK_JWT_AUDIENCE or EARMARK_JWT_AUTHORIZED_PARTIES."
        )
        yield failed("settings", detail, remedy)
    if settings.jwks_url and not (settings.jwt_operator_org or settings.jwt_roles_belong_to_orgs):
        detail = "A token with the role `operator` sees every org, whichever org it is from."
        remedy = "If orgs give out their own roles, set EARMARK_JWT_OPERATOR_ORG."
        yield warning("settings", detail, remedy)
    writing_key = next(iter(settings.encryption_key), None)
    for name, secret in (("JWT_SECRET", settings.jwt_secret), ("ENCRYPTION_KEY", writing_key)):
        if secret and len(secret) < _SHORTEST_SECRET:
            detail = f"EARMARK_{name} is short enough to guess."
            yield warning("settings", detail, "Change it to what `openssl rand -hex 32` prints.")
    for field in ("public_url", "jwks_url", "engine_webhook_url", "otlp_endpoint"):
        if (url := getattr(settings, field)) and not url.startswith(("http://", "https://")):
            detail = f"{variable_name(field)} is no URL."
            yield failed("settings", detail, "Begin it with http:// or https://.")
