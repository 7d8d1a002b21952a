"""What an unfinished transcription waits for, and until when."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

from earmark_contracts.api.waits import Wait
from earmark_core.attempts.machine import UNREACHABLE_FOR, Attempt, State
from earmark_core.attempts.store import attempt_from_row
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
_EXTRACT_POOL = "extract"


async def read_waits(database: Database, ids: Sequence[UUID]) -> dict[UUID, Wait]:
    """It reads across orgs, so the caller must have checked that these ids may be seen."""
    rows = await database.fetch(sql.jobs, list(ids)) if ids else []
    return {row["job_id"]: _wait(row) for row in rows}


def first_wait(*, has_providers: bool) -> Wait:
    """Of a request that has only been stored."""
    if has_providers:
        return _for("scheduling", "the supervisor to take it up")
    return _for("provider", "a provider to be registered")


def _wait(job: Row) -> Wait:
    pool, attempt = job["pool"], attempt_from_row(job) if job["id"] else None
    if job["status"] == "failed":
        return _for("replay", "the replay of its dead letter", job["replay_at"])
    if job["waiting"]:
        place = "audio conversion" if pool == _EXTRACT_POOL else pool
        if job["paused_until"]:
            what = f"{pool} to end its pause, and then for a free slot"
            return _for("provider_paused", what, job["paused_until"])
        return _for("slot", f"a free slot at {place}")
    if pool == _EXTRACT_POOL:
        return _for("extraction", "its audio to be converted")
    if attempt and attempt.is_open:
        return _on_attempt(attempt, job)
    return first_wait(has_providers=job["has_providers"])


def _on_attempt(attempt: Attempt, job: Row) -> Wait:
    provider = attempt.provider
    if attempt.state is State.UNKNOWN:
        return _for("unknown_outcome", f"{provider} to say if it took the job", attempt.deadline)
    if attempt.state is State.RUNNING and attempt.unreachable_since:
        return _for(
            "poll", f"{provider} to answer a poll", attempt.unreachable_since + UNREACHABLE_FOR
        )
    is_sent = attempt.state is State.SENDING and attempt.last_byte_at
    if is_sent and job["accepts_first"]:
        return _for("submit", f"{provider} to answer its submit", attempt.deadline)
    if is_sent or attempt.state is State.RUNNING:
        return _for("result", f"the result from {provider}", attempt.deadline)
    if attempt.state is State.PREPARED:
        retry_at, paused_until = attempt.not_before or job["now"], job["paused_until"]
        if paused_until and (paused_until >= retry_at or not attempt.cause):
            return _for("provider_paused", f"{provider} to end its pause", paused_until)
        if retry_at > job["now"]:
            after = f", after the error {attempt.cause.code}" if attempt.cause else ""
            return _for("retry", f"the next try at {provider}{after}", retry_at)
    return _for("submit", f"{provider} to take its audio")


def _for(reason: str, description: str, until: datetime | None = None) -> Wait:
    return Wait(reason=reason, description=description, until=until)
