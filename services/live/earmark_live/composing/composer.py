"""Composing stopped sessions, each under a lease and beside the consumer."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from uuid import UUID, uuid4
from weakref import WeakValueDictionary

import structlog

from earmark_contracts.live import LiveStatus
from earmark_contracts.status import Cause
from earmark_core.bus import Message
from earmark_core.bus.retries import Retries, cause_of
from earmark_core.postgres.connections import DatabaseUnavailable, patiently
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records import live_sessions
from earmark_core.records.cleanups import Cleanup, request_cleanups
from earmark_core.records.live_chunks import remove_chunks
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings import Settings
from earmark_core.storage import Storage
from earmark_live.composing.ending import end
from earmark_live.composing.storing import StoredAudio, store_audio

sql = Queries(__file__)
log = structlog.get_logger()
_LEASE_SECONDS = 15
_AT_ONCE = 8
_LOOK_SECONDS = 0.1
_MOST_GRACES = 8
_NO_AUDIO = Cause(code="no_audio", message="The session was stopped before any audio came.")
_DIED = Cause(code="internal_error", message="live died each time that it composed this session.")


class Composer:
    def __init__(
        self, database: Database, storage: Storage, settings: Settings, tracer: Tracer
    ) -> None:
        self._database = database
        self._storage = storage
        self._settings = settings
        self._tracer = tracer
        self._retries = Retries(settings)
        self._lease_seconds = min(_LEASE_SECONDS, settings.redrive_seconds)
        self._tasks: set[asyncio.Task[None]] = set()
        self._turns: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self._room = asyncio.Semaphore(_AT_ONCE)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Work that is cut short is done again, once its lease is over."""
        try:
            yield
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    async def handle(self, messages: list[Message]) -> None:
        by_id = {message.event.data.subject: message for message in messages}
        for row in await self._database.fetch(sql.given_up, list(by_id)):
            await self._reopen(row["id"])
        for live in await self._database.fetch(
            sql.claim, list(by_id), uuid4(), self._lease_seconds
        ):
            task = asyncio.create_task(self._work_on(live, by_id[live["id"]]))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    async def _reopen(self, id: UUID) -> None:
        """Its dead letter has been replayed."""
        async with self._database.transaction() as session:
            live = await live_sessions.lock(session, id)
            if live and live["status"] == LiveStatus.FAILED:
                seconds = self._settings.redrive_seconds
                await live_sessions.stop(session, live, "replayed", live["missing"], seconds)

    async def _work_on(self, live: Row, message: Message) -> None:
        lease = asyncio.create_task(self._keep_lease(live))
        try:
            if live["status"] == LiveStatus.COMPOSING:
                with self._tracer.span("compose", message.trace, session_id=live["id"]):
                    await self._compose(live, message)
            if await patiently(partial(self._database.fetch, sql.is_over, live["id"])):
                await patiently(partial(remove_chunks, self._database.fetch, live["id"]))
        except Exception as error:
            log.exception("composing failed", session_id=live["id"])
            await patiently(partial(self._retry, live, message, cause_of(error)))
        finally:
            lease.cancel()

    async def _compose(self, live: Row, message: Message) -> None:
        began = time.monotonic()
        if self._retries.are_spent(live["composing_tries"] - 1):
            await patiently(partial(self._retry, live, message, _DIED))
        elif not live["size_bytes"]:
            await patiently(partial(self._finish, live, None))
        else:
            # A user's sessions go one at a time, so nobody fills the room.
            turn = self._turns.setdefault((live["org_id"], live["user_id"]), asyncio.Lock())
            async with turn, self._room:
                audio = await store_audio(self._database, self._storage, self._settings, live)
            await self._await_captions(live["id"])
            await patiently(partial(self._finish, live, audio))
            STAGE_SECONDS.labels("compose").observe(time.monotonic() - began)

    async def _await_captions(self, id: UUID) -> None:
        """They need the chunks, which go once the session has ended."""
        grace, began = self._settings.live_captions_grace_seconds, time.monotonic()
        reached, deadline = None, began + grace
        while rows := await patiently(partial(self._database.fetch, sql.captioning, id)):
            if rows[0]["captioned_seconds"] != reached:
                reached, deadline = rows[0]["captioned_seconds"], time.monotonic() + grace
            if time.monotonic() >= min(deadline, began + _MOST_GRACES * grace):
                return
            await asyncio.sleep(_LOOK_SECONDS)

    async def _finish(self, claim: Row, audio: StoredAudio | None) -> None:
        outcome, seconds = audio.media if audio else _NO_AUDIO, self._settings.redrive_seconds
        async with self._database.transaction() as session:
            live = await _still_held(session, claim)
            if live and isinstance(outcome, Cause):
                await live_sessions.change(session, live, "failed", LiveStatus.FAILED, outcome)
            elif live and audio:
                await end(session, live, audio, seconds)
            # A file with a recording is no longer expected, also where a commit's answer was lost.
            if audio and await session.fetch(sql.give_up_file, audio.recording_id):
                await request_cleanups(session, [Cleanup(audio.recording_id, audio.key)], seconds)

    async def _retry(self, claim: Row, message: Message, cause: Cause) -> None:
        async with self._database.transaction() as session:
            if live := await _still_held(session, claim):
                await session.execute(sql.release, live["id"])
                await self._retries.spend(session, message, live["composing_tries"], cause)
                if self._retries.are_spent(live["composing_tries"]):
                    await live_sessions.change(session, live, "failed", LiveStatus.FAILED, cause)
                else:
                    await live_sessions.note(session, live["id"], "try_failed", **dict(cause))

    async def _keep_lease(self, claim: Row) -> None:
        arguments = claim["id"], claim["composing_lease"], self._lease_seconds
        while True:
            await asyncio.sleep(self._lease_seconds / 3)
            with suppress(DatabaseUnavailable):
                await self._database.fetch(sql.renew, *arguments)


async def _still_held(session: Session, claim: Row) -> Row | None:
    """Locks the session. None if it is discarded, or another replica has taken it over."""
    live = await live_sessions.lock(session, claim["id"])
    is_held = live and live["composing_lease"] == claim["composing_lease"]
    return live if live and is_held and live["status"] == LiveStatus.COMPOSING else None
