"""Erasing audio from the store, and jobs at a provider. It is safe to repeat."""

import asyncio
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import structlog

from earmark_core.bus import Message
from earmark_core.bus.retries import Retries, cause_of
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.records.dead_letters import WaitingTranscriptions
from earmark_core.settings import Settings
from earmark_core.storage import Storage
from earmark_kickoff.background import Background
from earmark_kickoff.providers.interface import (
    BadAccount,
    Erasure,
    Limited,
    Provider,
    ProviderError,
)
from earmark_kickoff.registry import provider_named

CALLS_AT_ONCE = 16
# The waits before each repeat of an unconfirmed erasure, in units of the first retry's wait.
_REPEAT_WAITS = (5, 30, 300)
sql = Queries(__file__)
log = structlog.get_logger()


class Cleaner:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        providers: Mapping[str, Provider],
        background: Background,
        settings: Settings,
    ) -> None:
        self._database = database
        self._storage = storage
        self._providers = providers
        self._background = background
        self._settings = settings
        self._retries = Retries(settings, WaitingTranscriptions())
        self._erasing = asyncio.Semaphore(CALLS_AT_ONCE)

    async def clean_up(self, messages: list[Message]) -> None:
        by_id = {message.event.data.subject: message for message in messages}
        for cleanup in await self._database.fetch(sql.cleanups, list(by_id)):
            self._background.start(cleanup["id"], self._clean_up(cleanup, by_id[cleanup["id"]]))

    async def _clean_up(self, cleanup: Row, message: Message) -> None:
        erasure = None
        try:
            async with self._erasing:
                if cleanup["provider"]:
                    erasure = await provider_named(self._providers, cleanup["provider"]).delete(
                        cleanup["target"]
                    )
                elif not cleanup["in_use"]:
                    await self._storage.delete(cleanup["target"])
        except Exception as error:
            failure = error
            await patiently(lambda: self._retry(message, failure))
            return
        if erasure is Erasure.UNCONFIRMED and message.record.tries < len(_REPEAT_WAITS):
            await patiently(lambda: self._repeat(cleanup, message))
        else:
            await patiently(lambda: self._database.fetch(sql.cleaned_up, cleanup["id"]))

    async def _repeat(self, cleanup: Row, message: Message) -> None:
        tries = message.record.tries
        wait = timedelta(seconds=self._settings.retry_initial_seconds * _REPEAT_WAITS[tries])
        at = datetime.now(UTC) + wait
        async with self._database.transaction() as session:
            await session.execute(sql.postpone, cleanup["id"], at, self._settings.redrive_seconds)
            await self._retries.schedule(session, message, tries + 1, at)

    async def _retry(self, message: Message, error: Exception) -> None:
        tries = message.record.tries
        cause = error.cause if isinstance(error, ProviderError) else cause_of(error)
        log.warning("cleanup failed", cleanup_id=message.event.data.subject, **cause.model_dump())
        async with self._database.transaction() as session:
            if isinstance(error, Limited):
                wait = timedelta(seconds=error.retry_after or self._settings.retry_initial_seconds)
                await self._retries.schedule(session, message, tries, datetime.now(UTC) + wait)
            elif isinstance(error, BadAccount):
                await self._retries.dead_letter(
                    session, message.record, message.event, tries + 1, cause
                )
            else:
                await self._retries.spend(session, message, tries + 1, cause)
