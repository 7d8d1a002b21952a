"""The extract stage: examining a recording and extracting its audio, under a lease."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import structlog

from earmark_contracts.events import ReviewRequested
from earmark_contracts.status import Cause
from earmark_core.bus import Message
from earmark_core.bus.retries import Retries, cause_of
from earmark_core.postgres.connections import DatabaseUnavailable, patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.watchdog import LEASE_SECONDS
from earmark_core.records.cleanups import Cleanup, derived_audio_key, request_cleanups
from earmark_core.records.dead_letters import WaitingTranscriptions
from earmark_core.records.journal import Journal, Subject
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings import Settings
from earmark_core.storage import Storage
from earmark_kickoff.background import Background

sql = Queries(__file__)
log = structlog.get_logger()
_HISTORY = {"done": "extracted", "failed": "extraction_failed", None: "examined"}
_DIED = Cause(
    code="extraction_died", message="kickoff died each time that it extracted this audio."
)


class Extractor:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        background: Background,
        settings: Settings,
        tracer: Tracer,
    ) -> None:
        self._database = database
        self._storage = storage
        self._background = background
        self._settings = settings
        self._tracer = tracer
        self._lease = min(LEASE_SECONDS, settings.redrive_seconds)
        self._retries = Retries(settings, WaitingTranscriptions())
        # Its own threads, as submits read their audio on the default ones.
        self._threads = ThreadPoolExecutor(settings.extract_concurrency, "extract")

    async def handle(self, messages: list[Message]) -> None:
        by_id = {message.event.data.subject: message for message in messages}
        for claim in await self._database.fetch(sql.claim, list(by_id), self._lease):
            self._background.start(claim["id"], self._run(claim, by_id[claim["id"]]))

    async def _run(self, claim: Row, message: Message) -> None:
        tries, stop = claim["extraction_tries"], threading.Event()
        if self._retries.are_spent(tries - 1):
            await patiently(lambda: self._retry(claim, message, _DIED))
            return
        lease = asyncio.create_task(self._keep_lease(claim, stop))
        try:
            with self._tracer.span("extract", message.trace, transcription_id=claim["id"]):
                state, fault = await self._prepare(claim, stop)
        except Exception as error:
            if stop.is_set():
                return
            cause = cause_of(error)
            log.exception("extraction failed", transcription_id=claim["id"])
            await patiently(lambda: self._retry(claim, message, cause))
        else:
            await patiently(lambda: self._finish(claim, state, fault))
        finally:
            stop.set()
            lease.cancel()

    async def _prepare(self, claim: Row, stop: threading.Event) -> tuple[str | None, str | None]:
        # Imported here, so that FFmpeg is not in memory until a recording needs it.
        from earmark_kickoff.preparing import Preparation

        limit = self._settings.max_audio_hours * 3600
        work = Preparation(self._database, self._storage, self._threads, limit, claim, stop)
        return await work.run()

    async def _keep_lease(self, claim: Row, stop: threading.Event) -> None:
        renewal = claim["id"], self._lease, claim["extraction_tries"]
        while not stop.is_set():
            await asyncio.sleep(self._lease / 3)
            with suppress(DatabaseUnavailable):
                if not await self._database.fetch(sql.renew, *renewal):
                    stop.set()

    async def _finish(self, claim: Row, state: str | None, fault: str | None) -> None:
        journal = Journal()
        async with self._database.transaction() as session:
            if row := await session.fetchrow(sql.finish, claim["id"], fault, state):
                subject = Subject.from_row(row)
                journal.note(subject, _HISTORY[state], message=fault)
                journal.send(ReviewRequested(data=subject.ref), subject.trace)
                await journal.write(session)
            else:
                # The transcription has ended meanwhile, and was tidied before this file was there.
                unwanted = Cleanup(claim["recording_id"], derived_audio_key(claim["id"]))
                await request_cleanups(session, [unwanted], self._settings.redrive_seconds)

    async def _retry(self, claim: Row, message: Message, cause: Cause) -> None:
        async with self._database.transaction() as session:
            if await session.fetch(sql.release, claim["id"], claim["extraction_tries"]):
                await self._retries.spend(session, message, claim["extraction_tries"], cause)
