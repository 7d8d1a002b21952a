"""What stays until an operator acts: dead letters, and erasures that do not succeed."""

from datetime import timedelta

from earmark_contracts.api.admin_status import Concern
from earmark_core.health.concerns import MOST_ROWS, Code, concern, counted, grouped
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
ERASURE_OVERDUE = timedelta(minutes=10)


async def check_leftovers(session: Session) -> list[Concern]:
    erasures = grouped(await session.fetch(sql.erasures, MOST_ROWS, ERASURE_OVERDUE), "place")
    letters = await session.fetch(sql.dead_letters, MOST_ROWS)
    concerns = [_stuck(place, rows) for place, rows in erasures.items()]
    return [*concerns, _pending(letters)] if letters else concerns


def _stuck(place: str, rows: list[Row]) -> Concern:
    what = f"{counted(rows, 'job')} at {place}"
    if place == "storage":
        what = f"{counted(rows, 'file')} in the audio store"
    return concern(
        Code.ERASURES_STUCK,
        rows,
        f"Erasure is stuck: {what} should have been deleted by now.",
        "Check that kickoff is running, and run `earmark doctor`. Once the cause is fixed, run "
        "`earmark dlq replay --topic kickoff-jobs`.",
        stops_work=False,
        subject=place,
        otherwise_affects="uploads that were never finished",
    )


def _pending(letters: list[Row]) -> Concern:
    return concern(
        Code.DEAD_LETTERS,
        letters,
        f"Dead letters are pending: {counted(letters, 'message')}.",
        "See `earmark dlq list`, fix the cause, and run `earmark dlq replay --all`.",
        stops_work=False,
        otherwise_affects="no known user",
    )
