"""The contenders of a run. Each is started and warmed up when a measure first asks for it."""

from contextlib import AsyncExitStack

from bench.contender import Contender
from bench.earmark_stack import Earmark
from bench.figures import progress
from bench.load import at_full_load
from bench.rig import Rig, pids_of
from bench.rivals import Floor, Peer


class Field:
    def __init__(self, rig: Rig, stack: AsyncExitStack) -> None:
        self.rig = rig
        self.plan = rig.plan
        self._stack = stack
        self._entered: dict[str, Contender] = {}

    async def get(self, name: str) -> Contender:
        if name not in self._entered:
            rival = {"peer": Peer, "floor": Floor}.get(name)
            contender = rival(self.rig, name) if rival else Earmark(self.rig, name, bus=name)
            await enter(contender, self._stack)
            if not self.plan.clients:
                await _choose_clients(contender)
            self._entered[name] = contender
        return self._entered[name]


async def enter(contender: Contender, stack: AsyncExitStack) -> None:
    """Starts it, and warms up its pools, its prepared statements and the JVM."""
    progress(f"Starting {contender.name}")
    await contender.start(stack)
    await warm_up(contender)


async def warm_up(contender: Contender) -> None:
    progress(f"pids: {pids_of(*contender.processes)}")
    jobs = await at_full_load(contender, min(5, contender.rig.plan.seconds / 2))
    contender.jobs_a_second = jobs.jobs_a_second


async def _choose_clients(contender: Contender) -> None:
    rates = {}
    for clients in contender.client_choices:
        contender.clients = clients
        jobs = await at_full_load(contender, min(2, contender.rig.plan.seconds / 5))
        rates[clients] = jobs.jobs_a_second
        progress(f"  {contender.name}, {clients} clients: {rates[clients]:.0f} jobs/s")
    contender.clients, contender.jobs_a_second = max(rates.items(), key=lambda item: item[1])
