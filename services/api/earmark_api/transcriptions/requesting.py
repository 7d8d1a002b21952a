"""Creating transcriptions. Requests that arrive together share one transaction for each org."""

import asyncio
import math
import time
from collections import defaultdict
from dataclasses import replace
from typing import Any
from uuid import UUID

from aiohttp import web

from earmark_api.auth.tenancy import Tenants
from earmark_api.problems import Problem
from earmark_api.transcriptions.orders import Order as Order
from earmark_contracts.events import TranscriptionRequested
from earmark_contracts.options import Options
from earmark_contracts.status import Status
from earmark_core.media.tracks import why_missing
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records import budgets
from earmark_core.records.journal import Journal, Subject
from earmark_core.records.providers import ProviderState, registered_providers, why_refused

sql = Queries(__file__)
_PROVIDERS_FRESH_SECONDS = 2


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
        """The order's new transcription, or the current one that its recording already has."""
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
            recordings = {row["id"]: row for row in locked}
            refusals = {
                order.id: refusal
                for order in orders
                if (refusal := _refusal(order, recordings.get(order.recording_id)))
            }
            own = new = [order for order in orders if order.id not in refusals]
            # Usually the insert alone decides, which saves a round trip.
            if any(row["has_budget"] or row["audio_deleted_at"] for row in locked) or any(
                order.requested.replace for order in own
            ):
                new = await self._admit(session, org_id, own, recordings, refusals)
            current = await self._create(session, org_id, new)
            if taken := {order.recording_id for order in own} - current.keys():
                current |= await _current(session, taken)
        for order in orders:
            row = current.get(order.recording_id)
            order.outcome = refusals.get(order.id) or order.settle_for(row)

    async def _admit(
        self,
        session: Session,
        org_id: str,
        orders: list[Order],
        recordings: dict[UUID, Row],
        refusals: dict[UUID, Problem],
    ) -> list[Order]:
        """Those that start new work. It adds to `refusals` those that would, and may not."""
        current = await _current(session, set(recordings))
        admitted: dict[UUID, Order] = {}
        left, providers = math.inf, []
        if any(row["has_budget"] for row in recordings.values()):
            providers = await self.providers()
            left = await budgets.lock_seconds_left(session, org_id)
        for order in orders:
            recording, earlier = recordings[order.recording_id], current.get(order.recording_id)
            options = order.requested.options
            if order.recording_id in admitted or not order.needs_a_new_one(earlier):
                continue
            if recording["audio_deleted_at"]:
                detail = "The recording's audio has been deleted. Upload it again."
                refusals[order.id] = Problem(409, "audio_deleted", detail)
                continue
            if budgets.is_always_free(options, providers):
                order.free_only = True
            elif round(left - recording["seconds"], 3) >= 0:
                left -= recording["seconds"]
            elif budgets.can_be_free(options, providers):
                order.free_only, order.warnings = True, (budgets.SENT_TO_FREE_PROVIDER,)
            else:
                refusals[order.id] = budget_exceeded(recording_id=str(order.recording_id))
                continue
            order.generation = (earlier["generation"] if earlier else 0) + order.requested.replace
            admitted[order.recording_id] = order
        return list(admitted.values())

    async def _create(self, session: Session, org_id: str, orders: list[Order]) -> dict[UUID, Row]:
        """The new transcriptions, by recording."""
        columns = (order.columns for order in orders)
        rows = await session.for_rows(sql.insert, columns, org_id, self._redrive_seconds)
        journal = Journal()
        for row in rows:
            subject = replace(Subject.from_row(row), status=None, version=row["version"] - 1)
            journal.change(subject, "requested", Status.QUEUED)
            journal.send(TranscriptionRequested(data=subject.ref), subject.trace)
        await journal.write(session)
        return {row["recording_id"]: row for row in rows}


def budget_exceeded(**extensions: Any) -> Problem:
    cause = budgets.BUDGET_EXCEEDED
    return Problem(402, cause.code, cause.message, **extensions)


def _refusal(order: Order, recording: Row | None) -> Problem | None:
    if recording is None:
        return Problem.not_found("recording")
    if recording["user_id"] != order.caller.user_id:
        return Problem.not_yours("recording")
    track, count = order.requested.audio_track, recording["audio_tracks"]
    if isinstance(track, int) and count and (why := why_missing(track, count)):
        return Problem(422, "no_audio", why, recording_id=str(order.recording_id))
    return None


async def _current(session: Session, recording_ids: set[UUID]) -> dict[UUID, Row]:
    return {row["recording_id"]: row for row in await session.fetch(sql.live, recording_ids)}


REQUESTER = web.AppKey("requester", Requester)
