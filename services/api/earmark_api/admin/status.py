"""How the installation fares. Postgres alone can tell, so this works while services are down."""

from earmark_api.admin.concerns import concerns_about
from earmark_contracts.api.admin_status import (
    Backlog,
    FailureGroup,
    LastDay,
    ProviderStatus,
    Queue,
    SystemStatus,
)
from earmark_contracts.status import Cause
from earmark_contracts.topics import Topic
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)


async def system_status(database: Database) -> SystemStatus:
    async with database.session() as session:
        [totals] = await session.fetch(sql.totals)
        failures = await session.fetch(sql.failures)
        providers = await session.fetch(sql.providers)
        queues = await session.fetch(sql.queues, list(Topic))
    groups = [FailureGroup(**row, error=_cause(row)) for row in failures]
    status = SystemStatus(
        checked_at=totals["now"],
        backlog=Backlog(**totals),
        last_day=LastDay(**totals, failures=groups),
        providers=[
            ProviderStatus(**row, error=_cause(row) if row["error_code"] else None)
            for row in providers
        ],
        queues=[Queue(**row) for row in queues],
        dead_letters=totals["dead_letters"],
        concerns=[],
    )
    status.concerns = list(concerns_about(status))
    return status


def _cause(row: Row) -> Cause:
    return Cause(code=row["error_code"] or "unknown", message=row["error_message"] or "")
