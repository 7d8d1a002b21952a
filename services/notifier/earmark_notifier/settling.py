"""Writing down a try, with what follows for its delivery and its subscription."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http import HTTPStatus

from earmark_contracts.api.subscriptions import DeliveryStatus, DisabledReason
from earmark_core.postgres.database import Database, Session
from earmark_core.postgres.queries import Queries
from earmark_core.webhooks.disabling import disable
from earmark_notifier.delivery import Delivery, Outcome
from earmark_notifier.schedule import seconds_to_next_try

DISABLE_AFTER = timedelta(days=5)
sql = Queries(__file__)


@dataclass(frozen=True, slots=True)
class Try:
    delivery: Delivery
    outcome: Outcome
    started_at: datetime
    seconds: float


async def settle(
    database: Database, schedule: Sequence[float], tried: Try
) -> tuple[DeliveryStatus, DisabledReason | None]:
    """Returns the delivery's status, and the reason if this try disabled its subscription."""
    delivery, outcome = tried.delivery, tried.outcome
    status, wait = DeliveryStatus.SUCCEEDED, None
    # Rows are locked in the order that others use: transcription, subscription, delivery.
    async with database.transaction() as session:
        body = await _body_to_keep(session, delivery, outcome)
        reason = await _judge_endpoint(session, delivery, outcome)
        if outcome.error:
            wait = seconds_to_next_try(schedule, delivery.failures, outcome, datetime.now(UTC))
            status = DeliveryStatus.FAILED if reason or wait is None else DeliveryStatus.PENDING
        await session.execute(sql.settle, delivery.id, delivery.lease, status, wait)
        took = round(tried.seconds * 1000)
        await session.execute(
            sql.log_try, delivery.id, tried.started_at, took, outcome.status, body, outcome.error
        )
        if reason:
            await disable(session, delivery.subscription_id, reason)
    return status, reason


async def _body_to_keep(session: Session, delivery: Delivery, outcome: Outcome) -> str | None:
    """An answer may quote the webhook, so none is kept once the recording is deleted."""
    may_quote = outcome.body and delivery.is_about_a_transcription
    if may_quote and not await session.fetchval(sql.hold_transcription, delivery.entity_id):
        return None
    return outcome.body


async def _judge_endpoint(
    session: Session, delivery: Delivery, outcome: Outcome
) -> DisabledReason | None:
    endpoint = delivery.subscription_id, delivery.url
    if not outcome.error:
        await session.execute(sql.note_success, *endpoint)
    elif not outcome.is_our_fault:
        failing_for = await session.fetchval(sql.note_failure, *endpoint, DISABLE_AFTER)
        if failing_for is not None and outcome.status == HTTPStatus.GONE:
            return DisabledReason.GONE
        if failing_for is not None and failing_for >= DISABLE_AFTER:
            return DisabledReason.FAILING
    return None
