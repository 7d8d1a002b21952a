"""What one user may hold of one API process: a cap refuses the excess, and turns make it wait."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Hashable, Iterator
from contextlib import asynccontextmanager, contextmanager, nullcontext
from weakref import WeakValueDictionary

from earmark_api.problems import Problem


class Cap:
    def __init__(self, things: str, most: int) -> None:
        self.most = most
        self._things = things
        self._held: Counter[Hashable] = Counter()

    @contextmanager
    def holding(self, user: Hashable) -> Iterator[None]:
        if self._held[user] >= self.most:
            detail = f"A user may have {self.most:,} {self._things} open at a time. End one first."
            code = f"too_many_{self._things.replace(' ', '_')}"
            raise Problem(429, code, detail, headers={"Retry-After": "5"})
        self._held[user] += 1
        try:
            yield
        finally:
            self._held[user] -= 1
            if not self._held[user]:
                del self._held[user]


class Turns:
    """A user's backlog waits in a line of its own, so only `each` of it is ever ahead of others."""

    def __init__(self, each: int, in_all: int | None = None) -> None:
        self._each = each
        self._shared = asyncio.Semaphore(in_all) if in_all else nullcontext()
        self._lines: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def taking(self, user: Hashable) -> AsyncIterator[None]:
        line = self._lines.setdefault(user, asyncio.Semaphore(self._each))
        async with line, self._shared:
            yield
