"""Pruning what the API leaves behind as it works."""

import asyncio
from contextlib import suppress

from earmark_api.http.audit import prune_audit_log
from earmark_api.http.backend import Backend
from earmark_api.http.idempotency import prune_keys
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.storage.folder import Folder

_PAUSE_SECONDS = 60


async def keep_tidy(backend: Backend) -> None:
    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        await tidy(backend)


async def tidy(backend: Backend) -> None:
    if isinstance(backend.storage, Folder):
        await asyncio.to_thread(backend.storage.remove_abandoned)
    with suppress(DatabaseUnavailable):
        await backend.rate_limiter.prune()
        await prune_keys(backend.system)
        await prune_audit_log(backend.system)
