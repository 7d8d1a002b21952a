"""Leasing due deliveries, and trying each in a task of its own."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Self

import structlog

from earmark_contracts.api.subscriptions import DeliveryStatus, DisabledReason
from earmark_core.postgres.connections import DatabaseUnavailable, patiently
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import woken
from earmark_core.runtime.tracing import Trace, Tracer
from earmark_core.settings import Settings
from earmark_notifier import metrics
from earmark_notifier.delivery import Delivery, Outcome
from earmark_notifier.posting import Poster
from earmark_notifier.settling import Try, settle

CAPACITY = 600
"""Tries under way in one process, well within the usual limit of 1,024 open files."""
BATCH = 100
_FINISH_SECONDS = 2
# A lease outlasts its try by little, as a frozen notifier's leases hold up their endpoints.
_SETTLE_SECONDS = 5
sql = Queries(__file__)
log = structlog.get_logger()


class Dispatcher:
    def __init__(
        self, database: Database, poster: Poster, settings: Settings, tracer: Tracer
    ) -> None:
        self._database = database
        self._poster = poster
        self._settings = settings
        self._tracer = tracer
        self._under_way: dict[asyncio.Task[None], Delivery] = {}
        self._wake = asyncio.Event()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        """Lets quick tries finish, and hands the others back for the next notifier."""
        if self._under_way:
            await asyncio.wait(self._under_way, timeout=_FINISH_SECONDS)
        if unfinished := dict(self._under_way):
            for task in unfinished:
                task.cancel()
            await asyncio.wait(unfinished)
            with suppress(DatabaseUnavailable):
                async with self._database.session() as session:
                    leases = [(each.id, each.lease) for each in unfinished.values()]
                    await session.for_rows(sql.release, leases)

    def wake(self, _: object = None) -> None:
        self._wake.set()

    async def run(self) -> None:
        tick = min([self._settings.tick_seconds, *self._settings.webhook_retry_schedule])
        while True:
            leased = await patiently(self._lease)
            for delivery in leased:
                task = asyncio.create_task(self._deliver(delivery))
                self._under_way[task] = delivery
                task.add_done_callback(self._finished)
            if len(leased) < BATCH:
                await woken(self._wake, tick)

    async def _lease(self) -> list[Delivery]:
        room = CAPACITY - len(self._under_way)
        # The last half is for endpoints with no try under way, so slow ones cannot take it all.
        each = self._settings.webhook_concurrency if room > CAPACITY / 2 else 1
        timeout = self._settings.webhook_timeout_seconds
        seconds = timeout + min(timeout, _SETTLE_SECONDS)
        async with self._database.transaction(sql.lock) as session:
            rows = await session.fetch(sql.lease, each, min(room, BATCH), seconds)
        return [Delivery(**row) for row in rows]

    def _finished(self, task: asyncio.Task[None]) -> None:
        delivery = self._under_way.pop(task)
        if not task.cancelled() and (error := task.exception()):
            log.error("a try could not be recorded", delivery_id=delivery.id, exc_info=error)
        self.wake()

    async def _deliver(self, delivery: Delivery) -> None:
        started_at, started = datetime.now(UTC), time.monotonic()
        with self._tracer.span("deliver webhook", delivery.trace, delivery_id=delivery.id) as trace:
            outcome = await self._post(delivery, trace)
        tried = Try(delivery, outcome, started_at, time.monotonic() - started)
        schedule = self._settings.webhook_retry_schedule
        _report(tried, *await patiently(partial(settle, self._database, schedule, tried)))

    async def _post(self, delivery: Delivery, trace: Trace) -> Outcome:
        try:
            return await self._poster.post(delivery, trace)
        except Exception as error:
            # The type alone, as the text may quote the URL or the body.
            return Outcome(f"Earmark could not send it: {type(error).__name__}.", is_our_fault=True)


def _report(tried: Try, status: DeliveryStatus, disabled: DisabledReason | None) -> None:
    delivery, outcome = tried.delivery, tried.outcome
    facts = {
        "delivery_id": delivery.id,
        "subscription_id": delivery.subscription_id,
        "entity_id": delivery.entity_id,
        "traceparent": delivery.traceparent,
    }
    metrics.TRIES.labels("failed" if outcome.error else "succeeded").inc()
    metrics.TRY_SECONDS.observe(tried.seconds)
    if status is not DeliveryStatus.PENDING:
        metrics.DELIVERIES.labels(delivery.event_type, status).inc()
    if outcome.error:
        write = log.error if outcome.is_our_fault else log.info
        write("webhook failed", error=outcome.error, delivery_status=status, **facts)
    else:
        log.debug("webhook delivered", **facts)
    if disabled:
        metrics.DISABLED.labels(disabled).inc()
        log.warning("subscription disabled", reason=disabled, **facts)
