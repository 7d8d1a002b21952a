"""How far the local engine is with its jobs. Polls for results are too rare to move a bar."""

import asyncio
from contextlib import suppress

from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database
from earmark_core.postgres.queries import Queries
from earmark_kickoff.providers.interface import Pending, Provider, ProviderError

_EVERY_SECONDS = 2
sql = Queries(__file__)


async def follow_progress(database: Database, name: str, engine: Provider) -> None:
    while True:
        await asyncio.sleep(_EVERY_SECONDS)
        await patiently(lambda: record_progress(database, name, engine))


async def record_progress(database: Database, name: str, engine: Provider) -> None:
    for job in await database.fetch(sql.running, name):
        # The polls for the result report an engine that does not answer.
        with suppress(ProviderError):
            answer = await engine.poll(job["provider_job_id"])
            if isinstance(answer, Pending) and answer.progress != job["progress"]:
                id, attempts = job["transcription_id"], job["attempts"]
                await database.fetch(sql.store, id, answer.progress, attempts, name)
