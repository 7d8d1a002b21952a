"""Clients that are not being told: by their webhooks, or by their captions."""

from datetime import timedelta

from earmark_contracts.api.admin_status import Concern
from earmark_contracts.live import Encoding
from earmark_core.health.concerns import GRACE, MOST_ROWS, Code, concern, counted
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
ENDPOINTS_REMEMBERED = timedelta(days=1)
"""An endpoint that has missed nothing for this long is no longer reported."""


async def check_clients(session: Session) -> list[Concern]:
    failing = await session.fetch(sql.failing_endpoints, MOST_ROWS, ENDPOINTS_REMEMBERED, GRACE)
    disabled = await session.fetch(sql.disabled_endpoints, MOST_ROWS, ENDPOINTS_REMEMBERED)
    captioned = await session.fetch(sql.captioned_sessions, MOST_ROWS, GRACE)
    lagging = [row for row in captioned if row["has_stopped"] or _lag(row) > GRACE]
    found = ((_failing, failing), (_disabled, disabled), (_lagging, lagging))
    return [
        describe(sorted(rows, key=lambda row: row["since"])) for describe, rows in found if rows
    ]


def _failing(rows: list[Row]) -> Concern:
    return concern(
        Code.ENDPOINT_FAILING,
        rows,
        f"Deliveries fail at {counted(rows, 'webhook endpoint')}.",
        "See the answers on the console's Deliveries page, and tell the owner. Once it is fixed, "
        "press Retry there, or wait for the next tries. For deliveries that have run out of tries, "
        f"call `POST {_path(rows[0])}/recover`.",
        stops_work=False,
    )


def _disabled(rows: list[Row]) -> Concern:
    return concern(
        Code.ENDPOINT_DISABLED,
        rows,
        f"Events are missed by {counted(rows, 'webhook endpoint')} that Earmark disabled, after "
        "long failure or a 410.",
        f'Once it is fixed, call `PATCH {_path(rows[0])}` with `{{"enabled": true}}`, and then '
        "its `/recover`. If it is no longer wanted, delete it.",
        stops_work=False,
    )


def _lagging(rows: list[Row]) -> Concern:
    return concern(
        Code.CAPTIONS_LAGGING,
        rows,
        f"Captions are over a minute behind in {counted(rows, 'live session')}. The audio is safe.",
        "Check that live is running, and its transcriber with `earmark doctor`. If both are well, "
        "give the engine more cores, or add a replica of live.",
        stops_work=any(row["has_stopped"] for row in rows),
    )


def _lag(session: Row) -> timedelta:
    """Zero for a container, whose length is known only once it is decoded."""
    rate = Encoding(session["encoding"]).bytes_a_second(session["sample_rate"], session["channels"])
    seconds = session["size_bytes"] / rate - session["captioned_seconds"] if rate else 0
    return timedelta(seconds=seconds)


def _path(subscription: Row) -> str:
    return f"/v1/webhook-subscriptions/{subscription['id']}"
