"""Checking that the encryption key opens what is stored."""

import asyncio

from earmark.doctor.findings import PATIENCE_SECONDS, Finding, failed, ok
from earmark_core.errors import EarmarkError
from earmark_core.postgres.database import open_database
from earmark_core.security.encryption import Cipher, KeyUnavailable
from earmark_core.settings import Settings

_OLDEST = "SELECT credentials FROM webhook_subscriptions ORDER BY id LIMIT 1000"


async def check_encryption(settings: Settings) -> list[Finding]:
    """Says nothing with no key, no subscription, or no database, which has its own check."""
    if not settings.encryption_key:
        return []
    try:
        async with asyncio.timeout(PATIENCE_SECONDS), open_database(settings) as database:
            rows = await database.fetch(_OLDEST)
    except (EarmarkError, OSError):
        return []
    cipher = Cipher(settings)
    try:
        for (sealed,) in rows:
            cipher.decrypt(sealed)
    except KeyUnavailable:
        detail = "EARMARK_ENCRYPTION_KEY does not open every subscription, so webhooks fail."
        return [failed("webhooks", detail, "Add the earlier key after a comma, and restart.")]
    return [ok("webhooks", "EARMARK_ENCRYPTION_KEY opens the subscriptions.")] if rows else []
