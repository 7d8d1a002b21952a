"""A system that does jobs, as the load generator sees it."""

import os
from abc import ABC, abstractmethod
from collections import deque
from contextlib import AsyncExitStack
from typing import NamedTuple
from uuid import UUID

from uuid_utils.compat import uuid7

from bench.keys import USERS
from bench.rig import Rig, pids_of
from earmark.stack.child import Child


class Recording(NamedTuple):
    id: UUID
    owner: int
    """An index into `USERS`."""


class Contender(ABC):
    client_choices: tuple[int, ...]
    """The numbers of jobs at a time that its warm-up tries."""
    fastest = 2000
    """Jobs a second that recordings are made for. A round that runs out of them ends early."""

    def __init__(self, rig: Rig, name: str) -> None:
        self.rig = rig
        self.name = name
        self.folder = rig.folder / f"contender-{name}"
        self.api_urls: list[str] = []
        self.processes: list[Child] = []
        self.stores: list[Child] = []
        self.recordings: deque[Recording] = deque()
        self.clients = rig.plan.clients or self.client_choices[1]
        self.jobs_a_second = 0.0

    @property
    def pids(self) -> dict[str, int]:
        """Of every process that works on its jobs."""
        working = pids_of(*self.processes, *self.stores, self.rig.provider)
        return working | {"generator": os.getpid()}

    async def stock(self, count: int) -> None:
        """Sees that this many recordings await a job."""
        missing = range(count - len(self.recordings))
        if new := [Recording(uuid7(), number % len(USERS)) for number in missing]:
            await self.store([each.id for each in new], [USERS[each.owner] for each in new])
            self.recordings += new

    @abstractmethod
    async def start(self, stack: AsyncExitStack) -> None:
        """Whatever it starts ends with the stack."""

    @abstractmethod
    async def store(self, recordings: list[UUID], users: list[str]) -> None: ...

    @abstractmethod
    async def finished_among(self, recordings: list[UUID]) -> int:
        """How many of their jobs its own database shows as wholly done."""

    async def drain(self) -> None:  # noqa: B027
        """Waits for the work that goes on after a client has its transcript, if there is any."""
