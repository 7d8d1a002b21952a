"""When a failed delivery is tried again."""

import random
from collections.abc import Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

from earmark_notifier.delivery import Outcome

JITTER = 0.2
OVERLOADED_SECONDS = 300
LONGEST_RETRY_AFTER_SECONDS = 86400


def seconds_to_next_try(
    schedule: Sequence[float], earlier_failures: int, outcome: Outcome, now: datetime
) -> float | None:
    """None where there is to be no other. Jitter only lengthens a wait."""
    if earlier_failures >= len(schedule) or outcome.status == HTTPStatus.GONE:
        return None
    wait = schedule[earlier_failures]
    if outcome.status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
        asked = _asked_for(outcome.retry_after or "", now)
        floor = OVERLOADED_SECONDS if asked is None else min(asked, LONGEST_RETRY_AFTER_SECONDS)
        wait = max(wait, floor)
    return wait * random.uniform(1, 1 + JITTER)


def _asked_for(retry_after: str, now: datetime) -> float | None:
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - now).total_seconds()
