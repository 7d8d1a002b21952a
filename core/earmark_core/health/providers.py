"""Providers that take no jobs."""

import re
from datetime import timedelta

from earmark_contracts.api.admin_status import Concern, ProviderStatus
from earmark_contracts.status import Cause
from earmark_core.health.concerns import GRACE, MOST_ROWS, Code, concern
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
OUTAGE_REMEMBERED = timedelta(minutes=5)
"""With no job to try it, nothing shows that an outage has ended. After this it is taken to have."""
_NO_CREDIT = re.compile("quota|credit|payment|balance")
_REPLAY = "`earmark dlq replay --all`"


async def check_providers(session: Session) -> tuple[list[ProviderStatus], list[Concern]]:
    rows = await session.fetch(sql.providers, MOST_ROWS, OUTAGE_REMEMBERED, GRACE)
    configured = [row for row in rows if row["state"] != "retired"]
    are_all_down = all(row["state"] == "down" for row in configured)
    concerns = [] if configured else [_no_provider()]
    for row in configured:
        if row["state"] == "down" or row["is_throttled"]:
            jobs = await session.fetch(sql.held_up, MOST_ROWS, row["name"], row["since"])
            is_down = row["state"] == "down"
            found = _down(row, jobs, are_all_down) if is_down else _paused(row, jobs)
            concerns.append(found.model_copy(update={"since": row["since"]}))
    return [ProviderStatus(**row, error=_error(row)) for row in rows], concerns


def _no_provider() -> Concern:
    message = "No provider is registered, so nothing can be transcribed."
    remedy = "Start kickoff, which registers them: `earmark serve kickoff`."
    return concern(Code.NO_PROVIDER, [], message, remedy, stops_work=True)


def _down(provider: Row, jobs: list[Row], are_all_down: bool) -> Concern:
    if _NO_CREDIT.search(provider["error_code"] or ""):
        state, remedy = "is out of credit", f"Add credit to the account, then run {_REPLAY}."
    elif provider["refuses_account"]:
        state = "rejects Earmark's requests"
        remedy = f"Fix its key, address or model, which `earmark doctor` tests. Then run {_REPLAY}."
    else:
        state = "is down"
        remedy = "Jobs are tried again by themselves. `earmark doctor` tests the connection."
    return concern(
        Code.PROVIDER_DOWN,
        jobs,
        f"{provider['name']} {state}{_quoted(provider)}.",
        remedy,
        stops_work=are_all_down or any(job["has_fallback"] is False for job in jobs),
        subject=provider["name"],
        otherwise_affects="all users" if are_all_down else "jobs that no other provider can take",
    )


def _paused(provider: Row, jobs: list[Row]) -> Concern:
    return concern(
        Code.PROVIDER_PAUSED,
        jobs,
        f"{provider['name']} is paused, as it limits the rate of submits{_quoted(provider)}.",
        "Submits resume by themselves. If it recurs, lower `EARMARK_PROVIDER_CONCURRENCY`, or "
        "raise the account's limit.",
        stops_work=bool(jobs),
        subject=provider["name"],
        otherwise_affects="new jobs",
    )


def _error(row: Row) -> Cause | None:
    code = row["error_code"]
    return Cause(code=code, message=row["error_message"] or "") if code else None


def _quoted(row: Row) -> str:
    error = _error(row)
    return f": {error.code}: {error.message}".rstrip(".: ") if error else ""
