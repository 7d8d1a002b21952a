"""Asking a provider for a result. It is safe to repeat."""

import asyncio
from collections.abc import Mapping

import structlog

from earmark_core.bus import Message
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.records.receipts import NewReceipt, store_receipts
from earmark_core.settings import Settings
from earmark_kickoff.background import Background
from earmark_kickoff.providers.interface import (
    Provider,
    ProviderError,
)
from earmark_kickoff.registry import ERRORS, provider_named

CALLS_AT_ONCE = 16
sql = Queries(__file__)
log = structlog.get_logger()


class Poller:
    def __init__(
        self,
        database: Database,
        providers: Mapping[str, Provider],
        background: Background,
        settings: Settings,
    ) -> None:
        self._database = database
        self._providers = providers
        self._background = background
        self._settings = settings
        self._polling = asyncio.Semaphore(CALLS_AT_ONCE)

    async def poll(self, messages: list[Message]) -> None:
        by_id = {message.event.data.subject: message for message in messages}
        for attempt in await self._database.fetch(sql.awaited, list(by_id)):
            self._background.start(attempt["id"], self._poll(attempt, by_id[attempt["id"]]))

    async def _poll(self, attempt: Row, message: Message) -> None:
        """One that fails spends no try: the supervisor asks again, until the deadline."""
        try:
            async with self._polling:
                body = await provider_named(self._providers, attempt["provider"]).poll(
                    attempt["provider_job_id"]
                )
        except ProviderError as error:
            ERRORS.labels(attempt["provider"], type(error).__name__).inc()
            log.warning("poll failed", attempt_id=attempt["id"], **error.cause.model_dump())
            return
        if isinstance(body, bytes):
            trace = message.event.traceparent
            receipt = NewReceipt("poll", body, traceparent=trace, attempt_id=attempt["id"])
            await patiently(lambda: self._store(receipt))

    async def _store(self, receipt: NewReceipt) -> None:
        async with self._database.session() as session:
            await store_receipts(session, [receipt], self._settings.redrive_seconds)
