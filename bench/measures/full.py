"""Jobs a second on a full database, in turns with one that holds only this run's own jobs.

Each finished transcription has its recording, attempt, receipt, transcript, analysis, history and
events. Their bodies are a few bytes, as real ones would take 20 GB. The queued ones are older than
any job of the run and in the same provider's pool, behind users who are at their cap.

Before the jobs, an org's reads are timed on it and on one with a thousand rows.
"""

import asyncio
import time
from contextlib import AsyncExitStack

from bench.earmark_stack import USER_CAP, Earmark
from bench.field import Field, warm_up
from bench.figures import Table, progress
from bench.keys import ORG
from bench.measures import org_reads
from bench.measures.jobs import race
from bench.rig import Rig, connected
from earmark_core.errors import EarmarkError
from earmark_core.postgres.queries import Queries

BLOCKED_USERS = 10
SMALL = 1000
TABLES = (
    *("events", "history", "transcriptions", "transcripts"),
    *("recordings", "attempts", "receipts", "analyses"),
)
sql = Queries(__file__)


class FullEarmark(Earmark):
    def __init__(self, rig: Rig, name: str, finished: int) -> None:
        super().__init__(rig, name, bus=rig.plan.earmark)
        self.finished, self.queued = finished, finished // 10

    async def populate(self) -> None:
        finished, began = self.finished, time.monotonic()
        progress(f"  writing {finished:,} finished and {self.queued:,} queued transcriptions")
        async with connected(self.database_url) as database:
            await database.execute(sql.create_seeds)
            holding = BLOCKED_USERS * USER_CAP
            await database.execute(sql.sow, ORG, finished, holding, self.queued, BLOCKED_USERS)
            tables = list(TABLES)
            async with asyncio.TaskGroup() as group:
                for _ in range(2):
                    group.create_task(self._fill(tables))
            await database.execute(sql.drop_seeds)
        await org_reads.prepare(self.database_url)
        progress(f"  that took {time.monotonic() - began:.0f} s")

    async def _fill(self, tables: list[str]) -> None:
        async with connected(self.database_url) as database:
            await database.execute(sql.load_quickly)
            while tables:
                table = tables.pop(0)
                indexes = await database.fetch(sql.plain_indexes, table)
                for index in indexes:
                    await database.execute(f"DROP INDEX {index['name']}")
                await database.execute(getattr(sql, table))
                for index in indexes:
                    await database.execute(index["definition"])
                await database.execute(f"VACUUM (ANALYZE) {table}")


async def measure(field: Field) -> dict[str, Table]:
    empty = await field.get(field.plan.earmark)
    full = FullEarmark(field.rig, "full_database", field.plan.finished)
    full.clients = empty.clients
    async with AsyncExitStack() as stack:
        await full.start(stack)
        async with AsyncExitStack() as briefly:
            small = FullEarmark(field.rig, "small_database", SMALL)
            await small.start(briefly)
            reads = await org_reads.compare([small, full], field.plan.rounds)
        await warm_up(full)
        title = f"Jobs a second, with {field.plan.finished:,} finished and {full.queued:,} queued"
        rates, costs = await race(field.plan, [empty, full], title)
        if (waiting := await full.database.fetchval(sql.still_queued)) != full.queued:
            raise EarmarkError(f"{waiting} of {full.queued} transcriptions stayed queued.")
    return {"full": rates, "full_cpu_ms_a_job": costs, "org_reads_ms": reads}
