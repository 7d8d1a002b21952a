"""One run: requests spread over the faults, and then a count of what became of them."""

import asyncio
import sys
import time
from collections import Counter
from contextlib import ExitStack
from random import Random

import aiohttp
from aiohttp.test_utils import TestServer

from tests.chaos.cluster import Cluster
from tests.chaos.faults import Faults
from tests.chaos.outsiders import USERS, Clients, Provider, Subscriber
from tests.support.fake_elevenlabs import FakeElevenLabs
from tests.support.stores import stack_folder

ENDED = ("completed", "failed", "cancelled")
PATIENCE_SECONDS = 240
MUST_BE_ZERO = (
    "never ended",
    "completed with another's transcript",
    "attempts billed twice",
    "billed again although the result could be had",
    "recordings billed more than twice",
    "endings that no webhook told of",
    "endings told of under two webhook ids",
)


async def run(jobs, kills, seed):
    """Returns the counts, by name."""
    timeout = aiohttp.ClientTimeout(total=30)
    async with FakeElevenLabs().running() as fake, aiohttp.ClientSession(timeout=timeout) as http:
        with stack_folder() as folder, ExitStack() as exits:
            cluster = Cluster(folder, fake.url)
            await asyncio.to_thread(exits.enter_context, cluster.running())
            fake.default = provider = Provider(Random(seed), cluster.urls("ingest"))
            clients, subscriber = Clients(http, Random(seed), cluster), Subscriber()
            async with TestServer(subscriber.app) as server, asyncio.timeout(20 * 60):
                for user in range(USERS):
                    wish = {"url": str(server.make_url(f"/{user}"))}
                    made = await clients.call(user, "POST", "/v1/webhook-subscriptions", json=wish)
                    subscriber.secrets[user] = made["secret"]
                faults = Faults(cluster, provider, Random(seed), kills)
                await _work_through(faults, clients, jobs)
                statuses = await _settle(clients, subscriber)
                for service in cluster.services:
                    await asyncio.to_thread(service.wait_until_ready)
                counts = dict(Counter(name for name, _ in faults.plan))
                counts |= {f"webhooks {f}": provider.webhooks[f] for f in ("dropped", "doubled")}
                counts["jobs taken, and answered 500 or 504"] = provider.errors_after_taking
                return counts | await _count(statuses, clients, fake, subscriber)


async def _work_through(faults, clients, jobs):
    """Each fault strikes amid a share of the requests."""

    async def request(number, delay):
        await asyncio.sleep(delay)
        await clients.request(number)

    steps = len(faults.plan)
    for step, (name, fault) in enumerate(faults.plan):
        share = range(step * jobs // steps, (step + 1) * jobs // steps)
        requests = asyncio.gather(*(request(n, 1.5 * i / len(share)) for i, n in enumerate(share)))
        await asyncio.sleep(0.7)
        print(f"{step + 1}/{steps}: {name}", file=sys.stderr)
        await asyncio.to_thread(fault)
        await requests


async def _settle(clients, subscriber):
    statuses, deadline = {}, time.monotonic() + PATIENCE_SECONDS

    def is_told(number):
        return subscriber.webhook_ids.get((clients.accepted[number], statuses.get(number)))

    while unsettled := [number for number in clients.accepted if not is_told(number)]:
        if time.monotonic() > deadline:
            break
        for number in unsettled:
            statuses[number] = (await clients.read(number))["status"]
        await asyncio.sleep(1)
    return statuses


async def _count(statuses, clients, fake, subscriber):
    completed = [number for number, status in statuses.items() if status == "completed"]
    texts = {number: (await clients.read(number, "/transcript"))["text"] for number in completed}
    by_attempt = Counter(job.attempt_id for job in fake.accepted)
    by_job = Counter(job.keyterms[0] for job in fake.accepted)
    told = [
        len(subscriber.webhook_ids[clients.accepted[number], status])
        for number, status in statuses.items()
        if status in ENDED
    ]
    return {
        "requests accepted": len(clients.accepted),
        "completed": len(completed),
        "failed with a cause": sum(status == "failed" for status in statuses.values()),
        "never ended": len(clients.accepted) - len(told),
        "completed with another's transcript": sum(t != f"job {n}" for n, t in texts.items()),
        "jobs on the provider's bill": len(fake.accepted),
        "attempts billed twice": sum(n > 1 for n in by_attempt.values()),
        "recordings billed twice": sum(n == 2 for n in by_job.values()),
        "billed again although the result could be had": fake.default.needless_bills(fake),
        "recordings billed more than twice": sum(n > 2 for n in by_job.values()),
        "webhooks delivered to the subscriber": sum(map(len, subscriber.webhook_ids.values())),
        "repeats of those, under the same id": subscriber.requests
        - sum(map(len, subscriber.webhook_ids.values())),
        "endings that no webhook told of": told.count(0),
        "endings told of under two webhook ids": sum(n > 1 for n in told),
    }
