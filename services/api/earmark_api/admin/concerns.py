"""Released names for the concerns of a status. The rules are in `earmark_core.health`."""

from collections.abc import Iterator

from earmark_contracts.api.admin_status import Concern, SystemStatus
from earmark_core.health.concerns import GRACE

STALLED_SECONDS = GRACE.seconds


def concerns_about(status: SystemStatus) -> Iterator[Concern]:
    return iter(status.concerns)
