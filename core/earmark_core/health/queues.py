"""Work that should have moved and has not."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from earmark_contracts.api.admin_status import Concern, Queue
from earmark_contracts.topics import Topic
from earmark_core.health.concerns import GRACE, MOST_ROWS, Code, concern, grouped
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
LONG_QUEUE = 100
"""A service that works would have emptied a shorter one, so what is left in it is stuck."""
FAR_BEHIND = timedelta(minutes=15)
_OUTBOX = "outbox:"
_QUEUES_OF = {
    "the supervisor": (
        *("requests", "reviews", "admissions", "receipts", "analyses"),
        *(Topic.TRANSCRIPTION_REQUESTS, Topic.PROVIDER_RECEIPTS, Topic.ANALYSIS_JOBS),
    ),
    "kickoff": ("extractions", "submits", "polls", Topic.EXTRACTION_JOBS, Topic.KICKOFF_JOBS),
    "the notifier": ("events", "deliveries", Topic.TRANSCRIPTION_EVENTS),
    "live": ("compositions", Topic.LIVE_JOBS),
}
_TAKEN_BY = {str(queue): service for service, queues in _QUEUES_OF.items() for queue in queues}


async def check_queues(session: Session) -> tuple[list[Queue], list[Concern]]:
    due = grouped(await session.fetch(sql.due, MOST_ROWS, list(Topic)), "queue")
    [activity] = await session.fetch(sql.activity, MOST_ROWS, GRACE)
    now = activity["now"]
    queues = [
        Queue(name=name, count=len(rows), oldest_seconds=(now - rows[0]["since"]).total_seconds())
        for name, rows in due.items()
    ]
    return queues, list(_concerns(due, activity, now))


def _concerns(due: dict[str, list[Row]], activity: Row, now: datetime) -> Iterator[Concern]:
    is_outbox_stalled = False
    # The outbox comes first, because it feeds the other queues.
    for name in sorted(due, key=lambda name: not name.startswith(_OUTBOX)):
        rows, service = due[name], _TAKEN_BY[name.removeprefix(_OUTBOX)]
        waited = now - rows[0]["since"]
        is_working = activity[service.removeprefix("the ")]
        is_moving = name in activity["busy"] or (is_working and len(rows) >= LONG_QUEUE)
        if waited <= (FAR_BEHIND if is_moving else GRACE):
            continue
        message, remedy = _describe(name, service, f"{waited // timedelta(minutes=1)} min")
        if is_moving:
            message += " The queue is moving, but slowly."
            remedy = f"If it does not catch up, add a replica of {service}."
        elif name.startswith(_OUTBOX):
            is_outbox_stalled = True
        elif is_outbox_stalled:
            remedy = f"Get the outbox moving first, as that may be the only cause. {remedy}"
        code = Code.FALLING_BEHIND if is_moving else Code.STALLED
        yield concern(code, rows, message, remedy, stops_work=not is_moving, subject=name)


def _describe(queue: str, service: str, waited: str) -> tuple[str, str]:
    """What has stalled, and the remedy."""
    start = f"`earmark serve {service.removeprefix('the ')}`"
    if queue.startswith(_OUTBOX):
        return (
            f"A message for {queue.removeprefix(_OUTBOX)} has waited {waited} in the outbox.",
            "Check Kafka, and the relay, which `earmark serve relay` starts. On the Postgres bus, "
            f"check {service} instead: {start}.",
        )
    check = f"Check that {service} is running and ready, and the bus that feeds it."
    if queue == "polls":
        # Postgres cannot tell a poll that nobody made from one that hangs at the provider.
        return (
            f"A poll for a job's result has had no answer for {waited}.",
            f"Run `earmark doctor` to see whether the provider answers. {check} {start} starts it.",
        )
    return (
        f"The oldest of the {queue} has waited {waited} for {service}.",
        f"{check} {start} starts it.",
    )
