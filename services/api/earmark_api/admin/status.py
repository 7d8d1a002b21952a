"""How the installation fares. Postgres alone can tell, so this works while services are down."""

from earmark_contracts.api.admin_status import (
    Backlog,
    FailureGroup,
    LastDay,
    SystemStatus,
)
from earmark_contracts.status import Cause
from earmark_core.health.rules import check_health
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


async def system_status(database: Database) -> SystemStatus:
    async with database.session() as session:
        [totals] = await session.fetch(sql.totals)
        failures = await session.fetch(sql.failures)
        waiting = {row["name"]: row["count"] for row in await session.fetch(sql.waiting)}
        health = await check_health(session)
    groups = [FailureGroup(**row, error=_cause(row)) for row in failures]
    return SystemStatus(
        checked_at=totals["now"],
        backlog=Backlog(**totals),
        last_day=LastDay(**totals, failures=groups),
        providers=[
            provider.model_copy(update={"waiting": waiting.get(provider.name, 0)})
            for provider in health.providers
        ],
        queues=health.queues,
        dead_letters=totals["dead_letters"],
        concerns=health.concerns,
    )


def _cause(row: Row) -> Cause:
    return Cause(code=row["error_code"] or "unknown", message=row["error_message"] or "")
