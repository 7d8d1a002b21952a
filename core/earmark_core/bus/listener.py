"""How a service hears of its dead letters."""

from collections.abc import Sequence
from typing import Protocol
from uuid import UUID

from earmark_contracts.events import AnyEvent
from earmark_contracts.status import Cause
from earmark_core.postgres.database import Session


class DeadLetterListener(Protocol):
    """Each method is called in the transaction that changes the dead letter."""

    async def dead_lettered(
        self, session: Session, dead_letter_id: UUID, event: AnyEvent, cause: Cause
    ) -> None: ...

    async def replayed(self, session: Session, dead_letter_ids: Sequence[UUID]) -> None: ...
