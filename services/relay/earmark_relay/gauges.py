"""The gauges of the whole installation, read from the stores at each scrape."""

import asyncio
from collections.abc import Awaitable, Mapping
from datetime import UTC, datetime

import structlog
from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from earmark_contracts.api.admin_status import Concern
from earmark_contracts.topics import Topic
from earmark_core.health.concerns import Code
from earmark_core.health.rules import check_health
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.settings import Settings

_PATIENCE_SECONDS = 4
_LAG = "earmark_consumer_lag", "Messages that a topic's consumers have yet to handle."

sql = Queries(__file__)
log = structlog.get_logger()


class Gauges:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    async def measure(self) -> list[Metric]:
        """A store that is down leaves its gauges out, as a zero would look like health."""
        readings = {"postgres": self._of_postgres()}
        if self._settings.bus == "kafka":
            readings["kafka"] = self._of_kafka()
        results = await asyncio.gather(*map(_unless_down, readings.values()))
        up = {store: bool(result) for store, result in zip(readings, results, strict=True)}
        return [
            _gauge("earmark_store_up", "Whether a store answered this scrape.", "store", up),
            *(metric for result in results for metric in result),
        ]

    async def _of_postgres(self) -> list[Metric]:
        async with self._database.session() as session:
            topics = await session.fetch(sql.topics, list(Topic))
            backlog = await session.fetch(sql.backlog)
            providers = await session.fetch(sql.providers)
            health = await check_health(session)

        def each_topic(column: str) -> dict[str, float]:
            return {row["topic"]: row[column] for row in topics}

        gauges = [
            *_of_concerns(health.concerns),
            _gauge(
                "earmark_outbox_messages",
                "Outbox rows that are due.",
                "topic",
                each_topic("due"),
            ),
            _gauge(
                "earmark_outbox_oldest_seconds",
                "How long the oldest of them has been due.",
                "topic",
                each_topic("oldest_seconds"),
            ),
            _gauge(
                "earmark_dead_letters",
                "Dead letters that are neither replayed nor discarded.",
                "topic",
                each_topic("dead_letters"),
            ),
            _gauge(
                "earmark_backlog",
                "Unfinished transcriptions.",
                "status",
                {row["status"]: row["count"] for row in backlog},
            ),
            _gauge(
                "earmark_backlog_oldest_seconds",
                "Since the oldest of them was requested.",
                "status",
                {row["status"]: row["oldest_seconds"] for row in backlog},
            ),
            _gauge(
                "earmark_provider_down",
                "Whether a provider keeps failing, or refuses the account.",
                "provider",
                {it.name: it.state == "down" for it in health.providers if it.state != "retired"},
            ),
            _gauge(
                "earmark_unconfirmed_attempts",
                "Attempts of the last day that may have been billed, and have given no result.",
                "provider",
                {row["name"]: row["unconfirmed"] for row in providers},
            ),
        ]
        if self._settings.bus == "postgres":
            gauges.append(_gauge(*_LAG, "topic", each_topic("due")))
        return gauges

    async def _of_kafka(self) -> list[Metric]:
        # Imported here, so that a relay that is never scraped does not hold FastStream in memory.
        from earmark_relay.lag import consumer_lag

        return [_gauge(*_LAG, "topic", await consumer_lag(self._settings))]


async def _unless_down(reading: Awaitable[list[Metric]]) -> list[Metric]:
    try:
        return await asyncio.wait_for(reading, _PATIENCE_SECONDS)
    except Exception as error:
        log.warning("gauges left out of a scrape", error=repr(error))
        return []


def _of_concerns(concerns: list[Concern]) -> list[Metric]:
    """A kind of trouble that is absent has a zero, so that its series never goes missing."""
    labels, now = ["code", "subject", "severity"], datetime.now(UTC)
    counts = GaugeMetricFamily("earmark_concerns", "How much each concern affects.", labels=labels)
    ages = GaugeMetricFamily("earmark_concern_seconds", "How long it has lasted.", labels=labels)
    for concern in concerns:
        severity = "critical" if concern.stops_work else "warning"
        values = [concern.code, concern.subject or "", severity]
        counts.add_metric(values, max(concern.count, 1))
        if concern.since:
            ages.add_metric(values, (now - concern.since).total_seconds())
    for code in sorted(set(Code) - {concern.code for concern in concerns}):
        counts.add_metric([code, "", "none"], 0)
    return [counts, ages]


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(name, meaning, labels=[label])
    for label_value, value in values.items():
        gauge.add_metric([label_value], value)
    return gauge
