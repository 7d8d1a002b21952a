"""Finding, replaying and discarding dead letters."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from uuid import UUID

from pydantic import ValidationError

from earmark_api.admin.effects import effect_of_discard, effect_of_replay
from earmark_api.admin.errors import NotFound, require_found
from earmark_api.admin.excerpts import EXCERPT_BYTES, excerpt
from earmark_contracts.api.admin import MOST_ITEMS
from earmark_contracts.api.admin_dead_letters import (
    DeadLetter,
    DeadLetterDetail,
    DeadLetterFilter,
    DeadLetterGroup,
    DeadLetterOutcome,
    DeadLetterResolution,
    DeadLettersQuery,
    DeadLetterState,
    DiscardRequest,
    Effect,
    ReplayRequest,
)
from earmark_contracts.api.pages import Page
from earmark_contracts.events import AnyEvent, decode
from earmark_contracts.status import Cause
from earmark_core.postgres import outbox
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable

_BATCH = 200
sql = Queries(__file__)


async def page(database: Database, query: DeadLettersQuery) -> Page[DeadLetter]:
    rows = await database.fetch(
        _among_matching(sql.page), *_arguments(query), query.state, query.before, query.limit
    )
    return Page[DeadLetter].of([DeadLetter(**row, error=_cause(row)) for row in rows], query)


async def by_cause(database: Database, filter: DeadLetterFilter) -> list[DeadLetterGroup]:
    """The pending ones, with the largest group first."""
    rows = await database.fetch(_among_matching(sql.by_cause), *_arguments(filter))
    return [DeadLetterGroup(**row, error=_cause(row)) for row in rows]


async def one(database: Database, id: UUID) -> DeadLetterDetail:
    for row in await database.fetch(sql.one, id, EXCERPT_BYTES + 1):
        key = excerpt(row["key_start"], row["key_bytes"])
        value = excerpt(row["value_start"], row["value_bytes"])
        return DeadLetterDetail(**row, error=_cause(row), key=key, value=value)
    raise NotFound("dead letter", id)


async def replay(database: Database, request: ReplayRequest, by: str) -> DeadLetterResolution:
    """Sends each pending one again, once however many replays race."""
    async with database.transaction() as session:
        rows = await _choose(session, request)
        outcomes = [effect_of_replay(row) for row in rows]
        pending = _pending(outcomes)
        for place, outcome in enumerate(pending):
            delay = timedelta(seconds=place / request.rate if request.rate else 0)
            outcome.available_at = rows[0]["now"] + delay
        if not request.dry_run:
            await _resolve(session, pending, DeadLetterState.REPLAYED, by)
            times = [(outcome.id, outcome.available_at) for outcome in pending]
            for start in range(0, len(times), _BATCH):
                await _send_again(session, dict(times[start : start + _BATCH]))
            wanted = (each for each in pending if each.effect != Effect.NONE)
            await session.for_rows(sql.reopen, [(each.id, each.available_at) for each in wanted])
    return _resolution(request, outcomes)


async def discard(database: Database, request: DiscardRequest, by: str) -> DeadLetterResolution:
    async with database.transaction() as session:
        outcomes = [effect_of_discard(row) for row in await _choose(session, request)]
        if not request.dry_run:
            await _resolve(session, _pending(outcomes), DeadLetterState.DISCARDED, by)
    return _resolution(request, outcomes)


async def _choose(session: Session, request: DiscardRequest) -> list[Row]:
    existing = await session.fetch(sql.existing, request.ids)
    require_found("dead letter", request.ids, (row["id"] for row in existing))
    return await session.fetch(_among_matching(sql.choose), *_arguments(request), request.ids)


async def _resolve(
    session: Session, outcomes: Sequence[DeadLetterOutcome], state: DeadLetterState, by: str
) -> None:
    await session.execute(sql.resolve, [each.id for each in outcomes], state, storable(by))


async def _send_again(session: Session, times: dict[UUID, datetime | None]) -> None:
    messages = [
        outbox.Outgoing(
            *(row["topic"], row["key"], row["value"]),
            outbox.headers_for(_event_in(row["value"])),
            *(row["subject"], times[row["id"]]),
        )
        for row in await session.fetch(sql.originals, list(times))
    ]
    await outbox.send(session, messages)


def _event_in(value: bytes | None) -> AnyEvent | None:
    with suppress(ValidationError):
        return decode(value or b"")
    return None


def _pending(outcomes: Sequence[DeadLetterOutcome]) -> list[DeadLetterOutcome]:
    return [outcome for outcome in outcomes if outcome.effect is not Effect.SKIP]


def _resolution(request: DiscardRequest, outcomes: list[DeadLetterOutcome]) -> DeadLetterResolution:
    pending = _pending(outcomes)
    return DeadLetterResolution(
        dry_run=request.dry_run,
        count=len(pending),
        effects=Counter(outcome.effect.value for outcome in outcomes),
        finishes_at=pending[-1].available_at if pending else None,
        items=outcomes[:MOST_ITEMS],
    )


def _among_matching(query: str) -> str:
    return f"{sql.matching}\n{query}"


def _arguments(it: DeadLetterFilter) -> tuple[object, ...]:
    return it.topic, it.error, it.message, it.transcription_id, it.since, it.until


def _cause(row: Row) -> Cause:
    return Cause(code=row["error_code"], message=row["error_message"])
