"""Those who talk to Earmark, and keep logs of their own: a provider, clients and a subscriber."""

import asyncio
import json
import math
import time
from collections import Counter, defaultdict
from contextlib import suppress
from uuid import UUID

import aiohttp
from aiohttp import web
from standardwebhooks import Webhook

from earmark_core.security.tokens import mint
from tests.support.fake_elevenlabs import hold, refuse, signed, transcript_of
from tests.support.stack import silent_wav

USERS = 10


class Provider:
    """Says the job's own key term, and bills each job that it takes, whatever it then answers.

    It drops and doubles webhooks, and never retries one.
    """

    def __init__(self, random, ingest_urls):
        self._random = random
        self._ingest_urls = ingest_urls
        self._acknowledged_at = {}
        self.is_slow = False
        self.webhooks = Counter()
        self.errors_after_taking = 0

    async def __call__(self, provider, job):
        chance, slowness = self._random.random(), 6 if self.is_slow else 0
        if chance < 0.02:
            status, code = self._random.choice([(429, "system_busy"), (503, "unavailable")])
            return await refuse(status, code)(provider, job)
        job.transcript = transcript_of(job.keyterms[0])
        acceptance = await hold(provider, job)
        provider.later(self._finish(provider, job, self._random.random() + 2 * slowness))
        await asyncio.sleep(slowness)
        if chance < 0.04:
            self.errors_after_taking += 1
            return await refuse(self._random.choice([500, 504]))(provider, job)
        return acceptance

    def needless_bills(self, provider):
        """Those for a recording whose earlier job Earmark had a result of, or could poll."""
        earlier, needless = defaultdict(list), 0
        for job in provider.accepted:
            # An attempt's id begins with the time at which it was decided on.
            decided_at = (UUID(job.attempt_id).int >> 80) / 1000
            needless += any(
                first.id in provider.polls
                or self._acknowledged_at.get(first.id, math.inf) < decided_at - 1
                for first in earlier[job.keyterms[0]]
            )
            earlier[job.keyterms[0]].append(job)
        return needless

    async def _finish(self, provider, job, seconds):
        fate, copies = self._random.choices(
            [("dropped", 0), ("once", 1), ("doubled", 2)], [1, 8, 1]
        )[0]
        self.webhooks[fate] += 1
        await asyncio.sleep(seconds)
        job.can_be_fetched = True
        for _ in range(copies):
            provider.later(self._deliver(provider, job))

    async def _deliver(self, provider, job):
        body = json.dumps(job.webhook()).encode()
        url = self._random.choice(self._ingest_urls) + "/v1/webhooks/elevenlabs"
        async with provider.http.post(url, data=body, headers=signed(body)) as response:
            if response.ok:
                self._acknowledged_at.setdefault(job.id, time.time())


class Clients:
    """They repeat a request, at either API, until it is answered."""

    def __init__(self, http, random, cluster):
        self._http = http
        self._random = random
        self._urls = cluster.urls("api")
        self._tokens = [mint(cluster.settings, f"user-{number}") for number in range(USERS)]
        self.accepted = {}
        """The transcription's id for each job's number."""

    async def call(self, number, method, path, **request):
        headers = {"Authorization": f"Bearer {self._tokens[number % USERS]}"}
        while True:
            with suppress(aiohttp.ClientError, TimeoutError):
                url = self._random.choice(self._urls) + path
                async with self._http.request(method, url, headers=headers, **request) as response:
                    if response.status != 503:
                        assert response.ok, f"{path}: {response.status} {await response.text()}"
                        return await response.json()
            await asyncio.sleep(0.5)

    async def request(self, number):
        recording = await self.call(number, "POST", "/v1/recordings", data=silent_wav())
        order = {"recording_id": recording["id"], "keyterms": [f"job {number}"]}
        answer = await self.call(number, "POST", "/v1/transcriptions", json=order)
        self.accepted[number] = answer["id"]

    async def read(self, number, part=""):
        return await self.call(number, "GET", f"/v1/transcriptions/{self.accepted[number]}{part}")


class Subscriber:
    def __init__(self):
        self.secrets = {}
        self.requests = 0
        self.webhook_ids = defaultdict(set)
        """For each transcription and status, the distinct webhooks that told of it."""
        self.app = web.Application()
        self.app.router.add_post("/{user}", self._receive)

    async def _receive(self, request):
        verifier = Webhook(self.secrets[int(request.match_info["user"])])
        data = verifier.verify(await request.read(), dict(request.headers))["data"]
        self.requests += 1
        self.webhook_ids[data["id"], data["status"]].add(request.headers["webhook-id"])
        return web.Response()
