"""Keeping events and deliveries within their retention, and secrets under the newest key."""

import asyncio
from datetime import timedelta
from functools import partial
from uuid import UUID

import structlog

from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.security.encryption import Cipher, KeyUnavailable
from earmark_core.settings import Settings

EVENT_RETENTION = timedelta(hours=24)
BATCH = 2000
sql = Queries(__file__)
log = structlog.get_logger()


async def keep_house(database: Database, settings: Settings) -> None:
    if len(settings.encryption_key) > 1:
        await patiently(partial(_encrypt_anew, database, Cipher(settings)))
    retentions = {
        sql.prune_events: EVENT_RETENTION,
        sql.prune_deliveries: timedelta(days=settings.webhook_retention_days),
    }
    while True:
        for query, retention in retentions.items():
            while len(await patiently(partial(database.fetch, query, BATCH, retention))) == BATCH:
                pass
        await asyncio.sleep(30 * settings.tick_seconds)


async def _encrypt_anew(database: Database, cipher: Cipher) -> None:
    """Once this has run, the keys after the first can be dropped."""
    after, unreadable = UUID(int=0), 0
    while rows := await database.fetch(sql.credentials, after, BATCH):
        for id, sealed in rows:
            try:
                resealed = cipher.encrypt(cipher.decrypt(sealed))
            except KeyUnavailable:
                unreadable += 1
            else:
                await database.fetch(sql.replace_credentials, id, sealed, resealed)
        after = rows[-1]["id"]
    log.info("subscriptions are under the first encryption key", unreadable=unreadable)
