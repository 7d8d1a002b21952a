"""The CPU and resident memory of each service with nothing to do, after the warm-up's work."""

import asyncio
import os
import time

from bench.field import Field
from bench.figures import Table, progress
from bench.keys import PROVIDER_KEY
from bench.rig import pids_of, running
from bench.usage import cpu_seconds, cpu_seconds_since, resident_megabytes
from earmark.stack.services import ServiceProcess
from earmark_engine.models import ensure_model


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table("Idle")
    earmark = await field.get(plan.earmark)
    ensure_model(plan.model, progress)
    variables = {
        "EARMARK_DATA_DIR": str(earmark.folder),
        "EARMARK_WHISPER_MODEL": plan.model,
        "EARMARK_ENGINE_API_KEY": PROVIDER_KEY,
    }
    engine = ServiceProcess("engine", earmark.folder, os.environ | variables)
    async with running(engine):
        services = pids_of(*earmark.processes, engine)
        pids = services | pids_of(*earmark.stores)
        await field.rig.settle()
        await asyncio.sleep(plan.seconds / 5)
        for _ in range(plan.rounds):
            before, began = cpu_seconds(pids), time.monotonic()
            await asyncio.sleep(plan.seconds * 0.4)
            spent, seconds = cpu_seconds_since(before, pids), time.monotonic() - began
            spent["python services"] = sum(spent[name] for name in services)
            table.add_column("percent_of_a_core", {k: 100 * v / seconds for k, v in spent.items()})
            # Postgres' processes share most of theirs, so a sum would mislead.
            sized = pids.keys() - {"postgres"}
            table.add_column("mb", {name: resident_megabytes(pids[name]) for name in sized})
    return {"idle": table}
