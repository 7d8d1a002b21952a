"""The audit log. An entry is written before its action runs, so no action goes unrecorded."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_api.auth.callers import Caller, Role
from earmark_api.problems import Problem
from earmark_contracts.api.admin_audit import AuditEntry, Via
from earmark_contracts.api.pages import Page, PageQuery
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable

sql = Queries(__file__)
RETENTION = timedelta(days=400)
# Any other input may be a secret, or what erasure must remove, as a file name is.
_RECORDED = (
    *("id", "ids", "all", "org", "user_id", "subscription_id", "transcription_id"),
    *("topic", "error", "verdict", "since", "until"),
    *("name", "role", "expires_at", "days", "hours_per_month"),
)


@dataclass(frozen=True, slots=True)
class Actor:
    via: Via
    user_id: str
    org_id: str | None = None
    role: Role = Role.OPERATOR
    key_id: UUID | None = None

    @classmethod
    def of(cls, caller: Caller, via: Via) -> Self:
        return cls(via, caller.user_id, caller.org_id, caller.role, caller.key_id)


@asynccontextmanager
async def audited(
    database: Database, actor: Actor, action: str, given: Mapping[str, object]
) -> AsyncIterator[dict[str, Any]]:
    """Yields the entry's details, for the action to add to, such as the id of what it made."""
    id, outcome = uuid7(), None
    details = {name: _plain(given[name]) for name in _RECORDED if given.get(name) not in (None, "")}
    who = (actor.org_id, actor.user_id, actor.role, actor.key_id, actor.via)
    await database.fetch(sql.begin, id, *who, action, details)
    try:
        yield details
        outcome = "ok"
    except Exception as error:
        outcome = error.code if isinstance(error, Problem) else "error"
        raise
    finally:
        # The action is over, and its answer may hold a key that is shown only once.
        with suppress(DatabaseUnavailable):
            await database.fetch(sql.end, id, outcome, details)


async def read_audit_log(database: Database, query: PageQuery) -> Page[AuditEntry]:
    rows = await database.fetch(sql.page, query.before, query.limit)
    return Page[AuditEntry].of([AuditEntry(**row) for row in rows], query)


async def prune_audit_log(database: Database) -> None:
    await database.fetch(sql.prune, RETENTION)


def _plain(value: object) -> object:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value if isinstance(value, int | float) else storable(str(value), 255)
