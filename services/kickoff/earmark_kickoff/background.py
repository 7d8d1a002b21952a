"""Long calls run beside the consumer, so that none holds up a partition."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any, Self

import structlog

log = structlog.get_logger()


class Background:
    """Each task's work is in Postgres with a due time, so a task that dies loses nothing."""

    def __init__(self, grace_seconds: float) -> None:
        self._grace_seconds = grace_seconds
        self._tasks: dict[object, asyncio.Task[None]] = {}

    def start(self, key: object, work: Coroutine[Any, Any, None]) -> None:
        """Does nothing while work under this key is still running."""
        if key in self._tasks:
            work.close()
            return
        self._tasks[key] = asyncio.create_task(work)
        self._tasks[key].add_done_callback(lambda _: self._ended(key))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        try:
            yield self
        finally:
            if self._tasks:
                await asyncio.wait(self._tasks.values(), timeout=self._grace_seconds)
            for task in self._tasks.values():
                task.cancel()
            await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    def _ended(self, key: object) -> None:
        task = self._tasks.pop(key)
        if not task.cancelled() and (error := task.exception()):
            log.error("background work failed", work=key, exc_info=error)
