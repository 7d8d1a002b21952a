"""From the stand-in's sending of the webhook until a waiting client has read the transcript.

Idle is one job at a time, whose webhook waits until the submit has been dealt with. Half load is an
open loop at half the contender's own rate. Its whole job is timed too, from when it was due, so
that a stall before the webhook does not go unseen.
"""

import math

from bench.field import Field
from bench.figures import Table, interleaved, percentile, progress
from bench.load import timed_round

IDLE_PAUSE_SECONDS = 0.05


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table("Webhook to readable transcript, in milliseconds")
    contenders = [await field.get(name) for name in plan.contenders if name != "floor"]
    for contender in interleaved(contenders, plan.rounds):
        rate, seconds = contender.jobs_a_second / 2, plan.seconds / 4
        progress(f"  {contender.name}: idle, then at {rate:.0f} jobs/s")
        async with timed_round(
            contender, seconds / IDLE_PAUSE_SECONDS, pause=IDLE_PAUSE_SECONDS
        ) as idle:
            await idle.closed_loop(1, seconds)
        count = math.ceil(rate * plan.seconds / 2)
        async with timed_round(contender, count) as busy:
            await busy.open_loop(count, rate)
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
