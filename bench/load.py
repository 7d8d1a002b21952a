"""The load generator. It runs in the run's own process, which does nothing else meanwhile."""

import asyncio
import gc
import math
import random
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from uuid import UUID

import aiohttp
import jwt
from pydantic_core import from_json

from bench import keys
from bench.contender import Contender, Recording
from bench.plan import MOST_CLIENTS
from bench.transcripts import USUAL_WORDS, stamped_at
from bench.usage import cpu_seconds, cpu_seconds_since
from earmark_core.errors import EarmarkError

WAIT_SECONDS = 60
IDLE_PAUSE_SECONDS = 0.05
"""Long enough for a contender to finish what it has in hand."""


def lean_session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=MOST_CLIENTS),
        cookie_jar=aiohttp.DummyCookieJar(),
        timeout=aiohttp.ClientTimeout(),
    )


async def body_of(response: aiohttp.ClientResponse, status: int) -> bytes:
    body = await response.read()
    if response.status != status:
        answer = f"{response.status} {body[:300].decode(errors='replace')}"
        raise EarmarkError(f"{response.method} {response.url} was answered {answer}")
    return body


class Round:
    """The jobs of one contender in one round, and what they took."""

    def __init__(self, contender: Contender, http: aiohttp.ClientSession, words: int) -> None:
        self._contender = contender
        self._http = http
        self._words = words
        self._headers = [headers_of(user) for user in keys.USERS]
        self.done: list[UUID] = []
        self.webhook_to_read: list[float] = []
        self.due_to_read: list[float] = []
        self.last_webhook_at = self.ended_at = self.seconds = 0.0
        self.webhook_bytes = 0
        self.cpu_seconds: dict[str, float] = {}

    @property
    def jobs_a_second(self) -> float:
        return len(self.done) / self.seconds

    @property
    def cpu_ms_a_job(self) -> dict[str, float]:
        spent = self.cpu_seconds | {"total": sum(self.cpu_seconds.values())}
        return {name: 1000 * seconds / len(self.done) for name, seconds in spent.items()}

    async def closed_loop(self, clients: int, seconds: float, rest: float = 0) -> None:
        """Each client starts its next job when it has read the last, and rested."""
        recordings, deadline = self._contender.recordings, time.monotonic() + seconds

        async def client() -> None:
            while recordings and (now := time.monotonic()) < deadline:
                await self.job(recordings.popleft(), now)
                if rest:
                    await asyncio.sleep(rest)

        async with asyncio.timeout(seconds + 2 * WAIT_SECONDS), asyncio.TaskGroup() as group:
            for _ in range(clients):
                group.create_task(client())

    async def open_loop(self, jobs: int, rate: float) -> None:
        """Jobs arrive at random, as independent clients' do, however the earlier ones fare."""
        chance, due = random.Random(0), time.monotonic()
        async with asyncio.timeout(jobs / rate + 2 * WAIT_SECONDS), asyncio.TaskGroup() as group:
            for _ in range(jobs):
                due += chance.expovariate(rate)
                await asyncio.sleep(due - time.monotonic())
                group.create_task(self.job(self._contender.recordings.popleft(), due))

    async def job(self, recording: Recording, due: float) -> None:
        urls, headers = self._contender.api_urls, self._headers[recording.owner]
        url = f"{urls[recording.owner % len(urls)]}/v1/transcriptions"
        wanted = f'{{"recording_id":"{recording.id}"}}'.encode()
        async with self._http.post(url, data=wanted, headers=headers) as response:
            id = from_json(await body_of(response, 201))["id"]
        url = f"{url}/{id}/transcript?wait={WAIT_SECONDS}"
        async with self._http.get(url, headers=headers) as response:
            transcript = await body_of(response, 200)
        read_at = time.monotonic()
        if not (sent_at := stamped_at(transcript, recording.id.hex.encode(), self._words)):
            raise EarmarkError(f"{url} gave another job's transcript, or part of its own.")
        self.done.append(recording.id)
        self.webhook_to_read.append(read_at - sent_at)
        self.due_to_read.append(read_at - due)
        self.last_webhook_at = sent_at


@asynccontextmanager
async def timed_round(
    contender: Contender, most_jobs: float, *, words: int = USUAL_WORDS, pause: float = 0
) -> AsyncIterator[Round]:
    """Times the block and the work that it leaves behind, and then checks every job."""
    rig = contender.rig
    await contender.stock(math.ceil(most_jobs))
    await rig.ask_provider("PUT", "/behaviour", words=words, pause=pause)
    await rig.settle()
    # A collection that walked the stock of recordings would show as the contender's latency.
    gc.freeze()
    async with lean_session() as http:
        jobs, pids = Round(contender, http, words), contender.pids
        cpu_before, began = cpu_seconds(pids), time.monotonic()
        yield jobs
        await contender.drain()
        jobs.ended_at = time.monotonic()
        jobs.seconds = jobs.ended_at - began
        jobs.cpu_seconds = cpu_seconds_since(cpu_before, pids)
    tally, finished = (
        await rig.ask_provider("GET", "/tally"),
        await contender.finished_among(jobs.done),
    )
    jobs.webhook_bytes = tally["webhook_bytes"]
    if not len(jobs.done) == tally["submits"] == finished:
        raise EarmarkError(
            f"{contender.name}: {len(jobs.done)} transcripts were read, but {tally['submits']} "
            f"jobs were submitted and {finished} are finished in its database."
        )


async def at_full_load(contender: Contender, seconds: float) -> Round:
    async with timed_round(contender, contender.fastest * seconds) as jobs:
        await jobs.closed_loop(contender.clients, seconds)
    return jobs


def headers_of(user: str) -> dict[str, str]:
    claims = {"sub": user, "org_id": keys.ORG, "exp": int(time.time()) + 86400}
    token = jwt.encode(claims, keys.JWT_SECRET, "HS256")
    return {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
