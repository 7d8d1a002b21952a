"""Making a recording of a whole upload, exactly once, and sweeping up after the others."""

import asyncio
from contextlib import suppress
from uuid import UUID

import structlog
from aiohttp import web

from earmark_api.http.backend import BACKEND, Backend
from earmark_api.problems import Problem
from earmark_api.recordings.intake import Intake
from earmark_api.uploads import parts, protocol
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.runtime.tracing import Trace

sql = Queries(__file__)
log = structlog.get_logger()
_PAUSE_SECONDS = 5


async def finish(app: web.Application, upload: Row, trace: Trace | None = None) -> None:
    """For whoever has the lease. A refusal is noted, then raised. After an outage, it is redone."""
    backend, id, org_id = app[BACKEND], upload["id"], upload["org_id"]
    labels = protocol.labels_in(protocol.metadata_in(upload["metadata"] or ""))

    async def complete(session: Session, recording_id: UUID) -> None:
        if not await session.fetch(sql.end, id, recording_id, None, parts.lifetime(backend)):
            raise Problem(409, "upload_ended", "Another request ended the upload meanwhile.")

    intake = Intake(app, org_id, upload["user_id"], trace, upload["client_session_id"], complete)
    renewing = asyncio.create_task(_keep_lease(backend, id))
    try:
        await intake.take(parts.joined(backend, upload), lambda: labels)
    except Problem as refusal:
        error = {"status": refusal.status, "code": refusal.code, "message": refusal.detail}
        await backend.tenants.fetch(org_id, sql.end, id, None, error, parts.lifetime(backend))
        raise
    finally:
        renewing.cancel()
        await parts.erase_loose(backend)


async def keep_finishing(app: web.Application) -> None:
    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        with suppress(DatabaseUnavailable):
            await finish_abandoned(app)


async def finish_abandoned(app: web.Application) -> None:
    """Their clients have sent every byte, and may never ask again."""
    while abandoned := await app[BACKEND].system.fetch(sql.take_over, parts.LEASE):
        try:
            with suppress(Problem):
                await finish(app, abandoned[0])
        except Exception:
            log.exception("an upload could not be stored", upload_id=str(abandoned[0]["id"]))


async def keep_sweeping(backend: Backend) -> None:
    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        with suppress(DatabaseUnavailable):
            await sweep(backend)


async def sweep(backend: Backend) -> None:
    while await backend.system.fetch(sql.expire):
        pass
    while await parts.erase_loose(backend):
        pass


async def _keep_lease(backend: Backend, id: UUID) -> None:
    while True:
        await asyncio.sleep(parts.LEASE.total_seconds() / 3)
        with suppress(DatabaseUnavailable):
            await backend.system.fetch(sql.renew, id, parts.LEASE)
