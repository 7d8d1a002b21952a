"""Jobs a second at full load, and what a job costs each process."""

from collections.abc import Sequence

from bench.contender import Contender
from bench.field import Field
from bench.figures import Table, interleaved, progress
from bench.load import at_full_load
from bench.plan import Plan


async def measure(field: Field) -> dict[str, Table]:
    contenders = [await field.get(name) for name in field.plan.contenders]
    rates, costs = await race(field.plan, contenders, "Jobs a second")
    for contender in contenders:
        contender.jobs_a_second = rates.median(contender.name, "jobs_a_second") or 0
    return {"jobs": rates, "cpu_ms_a_job": costs}


async def race(plan: Plan, contenders: Sequence[Contender], title: str) -> tuple[Table, Table]:
    rates, costs = Table(title), Table("CPU milliseconds a job, by process")
    for contender in interleaved(contenders, plan.rounds):
        progress(f"  {contender.name}: {contender.clients} clients for {plan.seconds:g} s")
        jobs = await at_full_load(contender, plan.seconds)
        rates.add(
            contender.name,
            jobs_a_second=jobs.jobs_a_second,
            jobs=len(jobs.done),
            slowest_job_seconds=max(jobs.due_to_read),
            cores_busy=sum(jobs.cpu_seconds.values()) / jobs.seconds,
        )
        costs.add_column(contender.name, jobs.cpu_ms_a_job)
    for contender in contenders:
        rates.add(contender.name, clients=contender.clients)
    costs.rows["total"] = costs.rows.pop("total")
    return rates, costs
