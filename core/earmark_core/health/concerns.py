"""The kinds of trouble, and making one concern of the rows that show it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from enum import StrEnum, auto

from earmark_contracts.api.admin_status import Concern
from earmark_core.postgres.database import Row

GRACE = timedelta(minutes=1)
"""Trouble that passes sooner than this needs no operator."""
MOST_ROWS = 10_000
"""A rule reads no more, so a larger count is reported as this one."""
_OWNERS_NAMED = 3


class Code(StrEnum):
    STALLED = auto()
    FALLING_BEHIND = auto()
    NO_PROVIDER = auto()
    PROVIDER_DOWN = auto()
    PROVIDER_PAUSED = auto()
    SUBMITS_FAILING = auto()
    SUBMITS_UNANSWERED = auto()
    UNKNOWN_OUTCOMES = auto()
    POLLS_FAILING = auto()
    RESULTS_LATE = auto()
    WEBHOOKS_MISSING = auto()
    REJECTED_RECEIPTS = auto()
    ENDPOINT_FAILING = auto()
    ENDPOINT_DISABLED = auto()
    CAPTIONS_LAGGING = auto()
    ERASURES_STUCK = auto()
    DEAD_LETTERS = auto()


def concern(
    code: Code,
    rows: Sequence[Row],
    message: str,
    remedy: str,
    *,
    stops_work: bool,
    subject: str | None = None,
    otherwise_affects: str = "all users",
) -> Concern:
    """Each row is something affected, with `since`, and with `org_id` and `user_id` if known."""
    return Concern(
        code=code.value,
        stops_work=stops_work,
        message=message,
        cure=remedy,
        subject=subject,
        since=min((row["since"] for row in rows), default=None),
        count=len(rows),
        affects=_owners(rows) or otherwise_affects,
    )


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    """The oldest comes first in each group."""
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["since"]):
        groups[row[column]].append(row)
    return dict(sorted(groups.items()))


def counted(rows: Sequence[Row], noun: str) -> str:
    more = " or more" if len(rows) >= MOST_ROWS else ""
    return f"{len(rows):,}{more} {noun}{'s' * (len(rows) != 1)}"


def _owners(rows: Sequence[Row]) -> str:
    owners = dict.fromkeys((row["org_id"], row["user_id"]) for row in rows if row.get("org_id"))
    names = [f"user {user} in org {org}" if user else f"org {org}" for org, user in owners]
    others = len(names) - _OWNERS_NAMED
    return ", ".join(names[:_OWNERS_NAMED]) + (f" and {others:,} more" if others > 0 else "")
