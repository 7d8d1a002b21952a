"""Running one job, or many with a summary."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from uuid import UUID

from earmark.batch.job import Job, Show, Turns
from earmark.client import ApiError, Client, Unreachable
from earmark.finding_api import with_client
from earmark.stack.lease import Purpose
from earmark.terminal import complain, describe, one_line, print_result, say, step
from earmark_core.errors import EarmarkError

AT_ONCE = 8
_FAULTS = (EarmarkError, OSError)


def run_one(job: Job) -> None:
    async def work(client: Client) -> None:
        with step(f"Transcribing {job.source}") as show:
            try:
                id = await job.run(client, show)
                await _say_warnings(client, job, id)
            except _FAULTS as error:
                raise error if _ends_all(error) else _named(job, error) from None
        say(f"Its history: earmark show {id}")

    try:
        job.check()
    except _FAULTS as error:
        raise _named(job, error) from None
    with_client(work, Purpose.WORK)


class Batch:
    """Prints each output's path as it is written, and goes on past a recording that fails."""

    def __init__(self, jobs: list[Job], *, force: bool) -> None:
        turns: Turns = defaultdict(asyncio.Lock)
        self._jobs = [replace(job, turns=turns) for job in jobs]
        self._force = force
        self._counts: Counter[str] = Counter()

    def run(self) -> bool:
        """Whether every recording now has its transcript."""
        try:
            with step(f"Checking {len(self._jobs)} recordings"):
                due = [job for job in self._jobs if self._is_due(job)]
            if due:
                with_client(lambda client: self._run_all(client, due), Purpose.WORK)
        finally:
            say(self._summary())
        return not self._counts["failed"]

    def _is_due(self, job: Job) -> bool:
        try:
            if not self._force and job.output and job.output.is_file():
                say(f"Skipped {job.source}: {job.output} exists. --force replaces it.")
                self._counts["skipped"] += 1
                return False
            job.check()
        except _FAULTS as error:
            self._fail(job, error)
            return False
        return True

    async def _run_all(self, client: Client, due: list[Job]) -> None:
        with step("Transcribing") as show:
            queue = iter(due)
            workers = [asyncio.create_task(self._work(client, queue, show)) for _ in range(AT_ONCE)]
            try:
                await asyncio.gather(*workers)
            finally:
                for worker in workers:
                    worker.cancel()
                await asyncio.gather(*workers, return_exceptions=True)

    async def _work(self, client: Client, queue: Iterator[Job], show: Show) -> None:
        for job in queue:
            try:
                await _say_warnings(client, job, await job.run(client))
            except _FAULTS as error:
                if _ends_all(error):
                    raise
                self._fail(job, error)
            else:
                self._counts["transcribed"] += 1
                print_result(one_line(str(job.output)))
            show(f"{self._counts.total()} of {len(self._jobs)}")

    def _fail(self, job: Job, error: Exception) -> None:
        self._counts["failed"] += 1
        complain(str(_named(job, error)))

    def _summary(self) -> str:
        parts = [f"{self._counts[end]} {end}" for end in ("transcribed", "skipped", "failed")]
        if left := len(self._jobs) - self._counts.total():
            parts.append(f"{left} not finished")
        return ", ".join(parts) + "."


async def _say_warnings(client: Client, job: Job, id: UUID) -> None:
    for warning in (await client.transcription(id)).warnings:
        say(f"Warning: {job.source}: {warning.message}")


def _ends_all(error: Exception) -> bool:
    """Whether every other recording would meet the same fault."""
    refused = isinstance(error, ApiError) and error.status == 401
    return refused or isinstance(error, Unreachable | BrokenPipeError)


def _named(job: Job, error: Exception) -> EarmarkError:
    return EarmarkError(f"{job.source}: {describe(error).removeprefix(f'{job.source}: ')}")
