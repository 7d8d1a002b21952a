"""Trying a bucket when a service starts, so that the log names a fault before a user meets it."""

from collections.abc import AsyncIterator
from datetime import timedelta
from uuid import uuid4

import structlog

from earmark_core.runtime.service import Service
from earmark_core.storage.folder import Folder
from earmark_core.storage.interface import Storage

log = structlog.get_logger()


def check_at_start(service: Service, storage: Storage) -> None:
    """The service starts whatever is found, as much of its work needs no audio."""

    async def check() -> None:
        try:
            await exercise(storage)
        except OSError as error:
            log.error("the audio store does not work", cause=str(error))
        await service.stopping.wait()

    if not isinstance(storage, Folder):
        service.spawn(check())


async def exercise(storage: Storage) -> None:
    """Writes, reads, signs and erases one byte. Each can need a permission of its own."""

    async def one_byte() -> AsyncIterator[bytes]:
        yield b"."

    key = f"probes/{uuid4()}"
    await storage.put(key, one_byte())
    try:
        async for _ in storage.stream(key):
            pass
        await storage.client_url(key, timedelta(minutes=1), "", "application/octet-stream")
    finally:
        await storage.delete(key)
