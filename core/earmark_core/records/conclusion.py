"""Whether a transcription ends, and how. It is pure, so any service comes to the same answer."""

from typing import NamedTuple

from earmark_contracts.status import Cause, Status


class Ending(NamedTuple):
    status: Status
    cause: Cause | None = None


def conclude(
    status: Status, *, result: bool = False, cancelled: bool = False, failure: Cause | None = None
) -> Ending | None:
    """None where the facts change nothing. A failure alone is overturned, by a result."""
    if result and status not in (Status.COMPLETED, Status.CANCELLED):
        return Ending(Status.COMPLETED)
    if status.ended:
        return None
    if cancelled:
        return Ending(Status.CANCELLED)
    return Ending(Status.FAILED, failure) if failure else None
