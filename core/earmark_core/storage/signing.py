"""Temporary URLs, served by the API, of audio that is kept in a folder."""

import hmac
import secrets
import time
from collections.abc import Mapping
from datetime import timedelta
from typing import Self
from urllib.parse import quote, urlencode

from earmark_core.settings import Settings

AUDIO_PATH = "/audio"


class UrlSigner:
    def __init__(self, secret: str | None) -> None:
        self.is_shared = secret is not None
        """Whether other processes accept its URLs. With no secret, only this one does."""
        # Derived, so that no signature says anything about a secret that also signs tokens.
        self._key = hmac.digest((secret or secrets.token_hex()).encode(), b"audio URLs", "sha256")

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        secret = settings.url_signing_secret or settings.jwt_secret
        return cls(secret.get_secret_value() if secret else None)

    def url(self, api_url: str, key: str, lifetime: timedelta, media_type: str) -> str:
        expires = str(int(time.time() + lifetime.total_seconds()))
        signature = self._signature(key, media_type, expires)
        query = urlencode({"type": media_type, "expires": expires, "signature": signature})
        return f"{api_url.rstrip('/')}{AUDIO_PATH}/{quote(key)}?{query}"

    def accepts(self, key: str, query: Mapping[str, str]) -> bool:
        expires, given = query.get("expires", ""), query.get("signature", "")
        expected = self._signature(key, query.get("type", ""), expires)
        genuine = given.isascii() and hmac.compare_digest(given, expected)
        return genuine and time.time() < int(expires)

    def _signature(self, *parts: str) -> str:
        return hmac.digest(self._key, ascii(parts).encode(), "sha256").hex()
