"""From the stand-in's sending of the webhook until a waiting client has read the transcript.

Idle is one job at a time, whose webhook waits until the submit has been dealt with. Half load is an
open loop at half the contender's own rate. Its whole job is timed too, from when it was due, so
that a stall before the webhook does not go unseen. The same load is half the peer's rate, for all.
"""

import math

from bench.contender import Contender
from bench.field import Field
from bench.figures import Table, interleaved, percentile, progress
from bench.load import IDLE_PAUSE_SECONDS, Round, timed_round


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table("Webhook to readable transcript, in milliseconds")
    contenders = [await field.get(name) for name in plan.contenders if name != "floor"]
    same_rate = next((each.jobs_a_second / 2 for each in contenders if each.name == "peer"), None)
    for contender in interleaved(contenders, plan.rounds):
        rate, seconds = contender.jobs_a_second / 2, plan.seconds / 4
        progress(f"  {contender.name}: idle, then at {rate:.0f} jobs/s")
        async with timed_round(
            contender, seconds / IDLE_PAUSE_SECONDS, pause=IDLE_PAUSE_SECONDS
        ) as idle:
            await idle.closed_loop(1, seconds)
        busy = await _at_rate(contender, rate, plan.seconds / 2)
        if same_rate:
            is_done = rate == same_rate
            same = busy if is_done else await _at_rate(contender, same_rate, plan.seconds / 2)
            table.add(contender.name, same_load_p50=1000 * percentile(same.webhook_to_read, 50))
        table.add(
            contender.name,
            idle_p50=1000 * percentile(idle.webhook_to_read, 50),
            half_load_p50=1000 * percentile(busy.webhook_to_read, 50),
            half_load_p99=1000 * percentile(busy.webhook_to_read, 99),
            whole_job_p50=1000 * percentile(busy.due_to_read, 50),
            whole_job_p99=1000 * percentile(busy.due_to_read, 99),
        )
    for contender in contenders:
        table.add(contender.name, at_jobs_a_second=contender.jobs_a_second / 2)
    return {"latency_ms": table}


async def _at_rate(contender: Contender, rate: float, seconds: float) -> Round:
    count = math.ceil(rate * seconds)
    async with timed_round(contender, count) as jobs:
        await jobs.open_loop(count, rate)
    return jobs
