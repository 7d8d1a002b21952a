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
    for name, rows in due.items():
        waited = now - rows[0]["since"]
        topic = name.removeprefix("outbox:")
        service = _TAKEN_BY[topic]
        is_working = activity[service.removeprefix("the ")]
        is_moving = name in activity["busy"] or (is_working and len(rows) >= LONG_QUEUE)
        if waited <= (FAR_BEHIND if is_moving else GRACE):
            continue
        minutes = f"{waited / timedelta(minutes=1):.0f} min"
        if topic == name:
            message = f"The oldest of the {name} has waited {minutes} for {service}."
            remedy = f"Check that {service} is running and ready, and the bus that feeds it."
        else:
            message = f"A message for {topic} has waited {minutes} in the outbox."
            remedy = f"Check Kafka and the relay, or on the Postgres bus {service}."
        if is_moving:
            message += " The queue is moving, but slowly."
            remedy = f"If it does not catch up, add a replica of {service}."
        else:
            remedy += f" `earmark serve {service.removeprefix('the ')}` starts it."
        code = Code.FALLING_BEHIND if is_moving else Code.STALLED
        yield concern(code, rows, message, remedy, stops_work=not is_moving, subject=name)
