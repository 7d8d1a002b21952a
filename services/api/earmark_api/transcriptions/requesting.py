"""Creating transcriptions. Requests that arrive together share one transaction for each org."""

import asyncio
import math
import time
from collections import defaultdict
from dataclasses import dataclass, field, replace
from uuid import UUID

from aiohttp import web
from uuid_utils.compat import uuid7

from earmark_api.auth.callers import Caller
from earmark_api.auth.tenancy import Tenants
from earmark_api.problems import Problem
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.events import TranscriptionRequested
from earmark_contracts.options import Options
from earmark_contracts.status import Status
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records.journal import Journal, Subject
from earmark_core.records.providers import ProviderState, registered_providers, why_refused
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)
_PROVIDERS_FRESH_SECONDS = 2


@dataclass(slots=True)
class Order:
    caller: Caller
    recording_id: UUID
    requested: TranscriptionOptions
    trace: Trace
    client_session_id: str | None
    id: UUID = field(default_factory=uuid7)
    """What its transcription's id will be, if it makes a new one."""
    outcome: Row | Problem | None = None

    @property
    def columns(self) -> tuple[object, ...]:
        requested = self.requested
        return (
            *(self.id, self.recording_id, self.caller.user_id, requested.priority),
            *(
                requested.options.model_dump(),
                requested.metadata,
                *self.trace,
                self.client_session_id,
            ),
        )


class Requester:
    def __init__(self, system: Database, tenants: Tenants, redrive_seconds: float) -> None:
        self._system = system
        self._tenants = tenants
        self._redrive_seconds = redrive_seconds
        self._providers: list[ProviderState] = []
        self._providers_read_at = -math.inf
        self._commits = GroupCommit(self._write)
        self.run = self._commits.run

    async def check(self, options: Options) -> None:
        """Refuses options that no provider supports."""
        if (options.needs or options.names_providers) and (
            reason := why_refused(options, await self.providers())
        ):
            raise Problem(422, "unsupported_options", reason)

    async def providers(self) -> list[ProviderState]:
        if time.monotonic() > self._providers_read_at + _PROVIDERS_FRESH_SECONDS:
            async with self._system.session() as session:
                self._providers = await registered_providers(session)
            self._providers_read_at = time.monotonic()
        return self._providers

    async def place(self, order: Order) -> Row:
        """The order's new transcription, or the live one that its recording already has."""
        # There is no outcome where the live one failed between being met and being read.
        while order.outcome is None:
            await self._commits.add(order)
        if isinstance(order.outcome, Problem):
            raise order.outcome
        return order.outcome

    async def _write(self, orders: list[Order]) -> None:
        by_org = defaultdict(list)
        for order in orders:
            if order.outcome is None:
                by_org[order.caller.org_id].append(order)
        writes = (self._write_for(org_id, own) for org_id, own in by_org.items())
        for failure in await asyncio.gather(*writes, return_exceptions=True):
            if failure:
                raise failure

    async def _write_for(self, org_id: str, orders: list[Order]) -> None:
        async with self._tenants.transaction(org_id) as session:
            ids = [order.recording_id for order in orders]
            locked = await session.fetch(sql.lock_recordings, ids, org_id)
            owners = {row["id"]: row["user_id"] for row in locked}
            own = [each for each in orders if owners.get(each.recording_id) == each.caller.user_id]
            no_audio = {row["id"] for row in locked if row["audio_deleted_at"]}
            possible = [each for each in own if each.recording_id not in no_audio]
            live = await self._create(session, org_id, possible)
            if no_audio:
                kept = await session.fetch(sql.live, no_audio)
                live |= {row["recording_id"]: row for row in kept}
        for order in orders:
            owner = owners.get(order.recording_id)
            if owner is None:
                order.outcome = Problem.not_found("recording")
            elif owner != order.caller.user_id:
                order.outcome = Problem.not_yours("recording")
            elif order.recording_id in no_audio and order.recording_id not in live:
                detail = "The recording's audio has been deleted. Upload it again."
                order.outcome = Problem(409, "audio_deleted", detail)
            else:
                order.outcome = live.get(order.recording_id)

    async def _create(self, session: Session, org_id: str, orders: list[Order]) -> dict[UUID, Row]:
        """Each recording's live transcription, new or not."""
        columns = (order.columns for order in orders)
        rows = await session.for_rows(sql.insert, columns, org_id, self._redrive_seconds)
        journal = Journal()
        for row in rows:
            subject = replace(Subject.from_row(row), status=None, version=row["version"] - 1)
            journal.change(subject, "requested", Status.QUEUED)
            journal.send(TranscriptionRequested(data=subject.ref), subject.trace)
        await journal.write(session)
        taken = {order.recording_id for order in orders} - {row["recording_id"] for row in rows}
        if taken:
            rows += await session.fetch(sql.live, taken)
        return {row["recording_id"]: row for row in rows}


REQUESTER = web.AppKey("requester", Requester)
