"""The CPU that a job takes when it shares no batch with another, by process.

Jobs run one at a time, and each webhook waits until its submit has been dealt with. Whatever the
processes do meanwhile is counted, their idle loops too.
"""

from bench.field import Field
from bench.figures import Table, interleaved, progress
from bench.load import IDLE_PAUSE_SECONDS, timed_round


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table("CPU milliseconds a lone job, by process")
    contenders = [await field.get(name) for name in plan.contenders if name != "floor"]
    seconds = plan.seconds / 2
    for contender in interleaved(contenders, plan.rounds):
        progress(f"  {contender.name}: one job at a time for {seconds:g} s")
        most = seconds / IDLE_PAUSE_SECONDS
        async with timed_round(contender, most, pause=IDLE_PAUSE_SECONDS) as jobs:
            await jobs.closed_loop(1, seconds, rest=IDLE_PAUSE_SECONDS)
        table.add_column(contender.name, jobs.cpu_ms_a_job)
    if contenders:
        table.rows["total"] = table.rows.pop("total")
    return {"cpu_ms_a_lone_job": table}
