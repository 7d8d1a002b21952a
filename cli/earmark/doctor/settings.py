"""Checking the settings for what loading them lets pass."""

import os
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import platformdirs
from dotenv import dotenv_values

from earmark.doctor.findings import Finding, failed, ok, warning
from earmark_core.settings import Settings
from earmark_core.settings.loading import ENV_FILE_NAME, variable_name

_PREFIXES = ("EARMARK_", "ELEVENLABS_", "SPEECHKIT_")
_SHORTEST_SECRET = 32


def check_names() -> Iterator[Finding]:
    """A misspelt name is ignored without a word, and its setting keeps the default."""
    known = [variable_name(field) for field in Settings.model_fields]
    accepted = {*known, *(f"EARMARK_{field.upper()}" for field in Settings.model_fields)}
    for name in sorted(_given_names()):
        if name.upper() in accepted or name.startswith("EARMARK_TEST_"):
            continue
        ours = name.upper().startswith(_PREFIXES)
        detail = f"{name} is no setting, and is ignored."
        if alike := get_close_matches(name.upper(), known, 1, 0.86 if ours else 0.93):
            yield failed("settings", detail, f"Did you mean {alike[0]}?")
        elif ours:
            yield warning("settings", detail, "Remove it, unless something else reads it.")


def check_values(settings: Settings) -> list[Finding]:
    return list(_faults(settings)) or [ok("settings", "Each value is valid.")]


def _faults(settings: Settings) -> Iterator[Finding]:
    if settings.jwks_url and not (settings.jwt_issuer and settings.jwt_audience):
        detail = "EARMARK_JWKS_URL is set, and the API will not start with it alone."
        yield failed("settings", detail, "Set EARMARK_JWT_ISSUER and EARMARK_JWT_AUDIENCE.")
    writing_key = next(iter(settings.encryption_key), None)
    for name, secret in (("JWT_SECRET", settings.jwt_secret), ("ENCRYPTION_KEY", writing_key)):
        if secret and len(secret) < _SHORTEST_SECRET:
            detail = f"EARMARK_{name} is short enough to guess."
            yield warning("settings", detail, "Change it to what `openssl rand -hex 32` prints.")
    for field in ("public_url", "jwks_url", "engine_webhook_url", "otlp_endpoint"):
        if (url := getattr(settings, field)) and not url.startswith(("http://", "https://")):
            detail = f"{variable_name(field)} is no URL."
            yield failed("settings", detail, "Begin it with http:// or https://.")


def _given_names() -> set[str]:
    folder = os.environ.get("EARMARK_DATA_DIR") or platformdirs.user_data_path("earmark")
    names = set(os.environ)
    with suppress(OSError, UnicodeDecodeError):  # Loading the settings reports these.
        names.update(dotenv_values(Path(folder).expanduser() / ENV_FILE_NAME, encoding="utf-8-sig"))
    return names
