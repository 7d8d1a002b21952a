"""Group commit: many callers wait on one write."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from earmark_core.postgres.connections import DatabaseUnavailable

Item = TypeVar("Item")


class GroupCommit(Generic[Item]):
    """Writes whatever has gathered while the previous write ran, so an idle caller never waits."""

    def __init__(self, write: Callable[[list[Item]], Awaitable[None]], limit: int = 200) -> None:
        self._write = write
        self._limit = limit
        self._queue: asyncio.Queue[tuple[Item, asyncio.Future[None]]] = asyncio.Queue()

    async def add(self, item: Item) -> None:
        """Returns once the item is written, or raises what the write raised."""
        written = asyncio.get_running_loop().create_future()
        self._queue.put_nowait((item, written))
        await written

    async def run(self) -> None:
        while True:
            await self._write_next()

    async def _write_next(self) -> None:
        batch = [await self._queue.get()]
        while len(batch) < self._limit and not self._queue.empty():
            batch.append(self._queue.get_nowait())
        await self._settle(batch)

    async def _settle(self, batch: list[tuple[Item, asyncio.Future[None]]]) -> None:
        failure = None
        try:
            await self._write([item for item, _ in batch])
        except Exception as error:
            failure = error
        if failure and len(batch) > 1 and not isinstance(failure, DatabaseUnavailable):
            # One bad item must not fail its neighbours.
            for entry in batch:
                await self._settle([entry])
            return
        for _, written in batch:
            if written.cancelled():
                continue
            if failure:
                written.set_exception(failure)
            else:
                written.set_result(None)
