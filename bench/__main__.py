"""`python -m bench`: runs the measures, prints their tables and writes the results."""

import asyncio
import json
import os
import platform
import signal
import sys
import time
from contextlib import AsyncExitStack
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import psutil
import uvloop

from bench.field import Field
from bench.figures import Table, progress
from bench.plan import MEASURES, Plan, read_plan
from bench.rig import open_rig
from bench.targets import HEADLINES, summary, targets
from earmark_core.errors import EarmarkError


async def run(plan: Plan, tables: dict[str, Table]) -> None:
    async with open_rig(plan) as rig, AsyncExitStack() as stack:
        field = Field(rig, stack)
        for name in (name for name in MEASURES if name in plan.measures):
            progress(f"Measuring: {name}")
            try:
                measured = await import_module(f"bench.measures.{name}").measure(field)
            except Exception:
                _show_logs(rig.folder)
                raise
            tables |= measured
            for table in measured.values():
                print(table.as_markdown(), end="\n\n", flush=True)


def report(plan: Plan, tables: dict[str, Table], machine: dict[str, object]) -> None:
    reached = targets(tables, plan.earmark)
    print(summary(reached, plan.earmark))
    results = {name: reached[name].value for name in HEADLINES} | {
        "targets": {name: t._asdict() | {"met": t.is_met} for name, t in reached.items()},
        "measures": {name: table.as_json() for name, table in tables.items()},
        "plan": {name: value for name, value in asdict(plan).items() if name != "output"},
        "machine": machine,
    }
    plan.output.write_text(json.dumps(results, indent=2, default=str) + "\n")


def _machine() -> dict[str, object]:
    models = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    return {
        "cpu": models[0].partition(": ")[2] if models else platform.machine(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "load_before": round(os.getloadavg()[0], 2),
        "python": platform.python_version(),
        "dbos": version("dbos"),
    }


def _show_logs(folder: Path) -> None:
    """The last of what is not routine, before it is removed with the folder."""
    for log in sorted(folder.glob("**/logs/*.log")):
        lines = log.read_text(errors="replace").splitlines()
        for line in [line for line in lines if '"level": "info"' not in line][-10:]:
            progress(f"{log.relative_to(folder)}: {line[-1000:]}")


def main() -> None:
    plan, began = read_plan(), time.monotonic()
    if sys.platform != "linux":
        sys.exit("The benchmark reads CPU time and memory from /proc, so it needs Linux.")
    machine = _machine()
    print(", ".join(f"{name}: {value}" for name, value in machine.items()))
    print(f"Each figure is the median of {plan.rounds} rounds, with the least and the most.")
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    tables: dict[str, Table] = {}
    try:
        uvloop.run(run(plan, tables))
    except* EarmarkError as errors:
        sys.exit(str(errors.exceptions[0]))
    except* TimeoutError:
        sys.exit("A round did not end: some request was never answered.")
    except* (KeyboardInterrupt, asyncio.CancelledError):
        sys.exit("Interrupted.")
    report(plan, tables, machine)
    progress(f"Wrote {plan.output} after {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    main()
