"""A session's way to a transcriber, which outlives its sockets.

After a break, only the stretch that has no final text yet is sent again.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

import aiohttp
import structlog
from prometheus_client import Counter

from earmark_contracts.live import NoticeCode
from earmark_core.settings import Settings
from earmark_core.speech.utterances import Stretch
from earmark_live.captions.connection import Answer, Broken, Connection, OnPartial
from earmark_live.captions.lease import Lease
from earmark_live.captions.transcribers import NoTranscriber, Transcriber

Result = TypeVar("Result")
_LONGEST_WAIT_SECONDS = 10
_LONGEST_COMMIT_GAP_SECONDS = 4
# The first break is tried again at once and in silence: sockets are closed for age and idleness.
_BREAKS_BEFORE_NOTICE = 2
_BREAKS_AFTER_STOP = 4

BREAKS = Counter(
    "earmark_live_transcriber_breaks", "Realtime sockets that broke or were refused.", ["provider"]
)

log = structlog.get_logger()


class GaveUp(Exception):
    """The session is stopped, and no transcriber answers."""


class Link:
    def __init__(
        self,
        transcribers: list[Transcriber],
        lease: Lease,
        http: aiohttp.ClientSession,
        settings: Settings,
        on_partial: OnPartial,
        *,
        said_unavailable: bool,
    ) -> None:
        self._transcribers, self._lease, self._http = transcribers, lease, http
        self._settings, self._on_partial = settings, on_partial
        self._said_unavailable = said_unavailable
        self._connection: Connection | None = None
        self._heard_by: str | None = None
        self._breaks = 0
        self._commit_gap = self._committed_at = 0.0

    async def stream(self, stretch: Stretch) -> None:
        await self._persistently(stretch, lambda connection: connection.stream(stretch))

    async def commit(self, stretch: Stretch) -> tuple[Answer, float]:
        """The stretch's text, and the session's time from which its socket counts."""

        async def commit(connection: Connection) -> tuple[Answer, float]:
            await asyncio.sleep(self._committed_at + self._commit_gap - time.monotonic())
            self._committed_at = time.monotonic()
            answer = await connection.commit(stretch)
            if connection.is_padded:
                await self.close()
            return answer, connection.origin

        result = await self._persistently(stretch, commit)
        self._breaks = 0
        if self._said_unavailable:
            self._said_unavailable = False
            message = "The transcriber is back, and the captions go on from where they stopped."
            await self._lease.notice(NoticeCode.TRANSCRIBER_RECOVERED, message)
        return result

    @property
    def may_cost(self) -> bool:
        return any(each.name != "local" for each in self._transcribers)

    async def keep_to_free(self) -> None:
        await self.close()
        self._transcribers = [each for each in self._transcribers if each.name == "local"]
        if not self._transcribers:
            raise NoTranscriber(
                "The org's budget for this month is spent, so there are no captions."
            )

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.close()

    async def _persistently(
        self, stretch: Stretch, work: Callable[[Connection], Awaitable[Result]]
    ) -> Result:
        while True:
            # Each gets a second try before the next has its turn.
            transcriber = self._transcribers[self._breaks // 2 % len(self._transcribers)]
            try:
                if not self._connection and self._heard_by != transcriber.name:
                    await self._lease.heard_by(transcriber.name)
                    self._heard_by = transcriber.name
                self._connection = self._connection or await Connection.open(
                    self._http, transcriber, stretch.start, self._on_partial
                )
                return await work(self._connection)
            except Broken as broken:
                await self.close()
                await self._after_break(transcriber.name, broken)

    async def _after_break(self, name: str, broken: Broken) -> None:
        BREAKS.labels(name).inc()
        # This also finds a lease that was lost, before any audio is paid for again.
        is_stopped = await self._lease.is_stopped()
        if broken.kind == "commit_throttled" and self._commit_gap < _LONGEST_COMMIT_GAP_SECONDS:
            self._commit_gap = 2 * self._commit_gap or 0.5
            return
        self._breaks += 1
        if self._breaks < _BREAKS_BEFORE_NOTICE * len(self._transcribers):
            return
        if not self._said_unavailable:
            self._said_unavailable = True
            cause = str(broken).rstrip(".")
            log.warning("no captions", live_session=self._lease.id, provider=name, code=broken.kind)
            message = f"The transcriber {name} is unavailable: {cause}. The audio is still stored."
            await self._lease.notice(NoticeCode.TRANSCRIBER_UNAVAILABLE, message)
        if is_stopped and self._breaks >= _BREAKS_AFTER_STOP:
            raise GaveUp
        wait = self._settings.retry_initial_seconds * 2 ** min(self._breaks - 2, 10)
        await asyncio.sleep(min(wait, self._settings.retry_max_seconds, _LONGEST_WAIT_SECONDS))
