"""Earmark's services in the test's own process, on real stores, with a stand-in provider."""

import importlib
import io
import wave
from contextlib import AsyncExitStack

import aiohttp

from earmark_core.runtime.service import running
from earmark_core.security.tokens import mint
from tests.support.waiting import until

SERVICES = ["ingest", "relay", "supervisor", "kickoff", "notifier", "live", "api"]
QUICK = {
    # Each idle loop asks Postgres this often, so a shorter wait would make the tests slower.
    "retry_initial_seconds": 0.2,
    "retry_max_seconds": 0.2,
    "rate_limit_per_minute": 100_000,
    "jwt_secret": "a-secret-for-tests-that-is-long-enough",
    "encryption_key": ["a-key-for-tests-that-is-long-enough-too"],
    "kafka_partitions": 2,
    "database_pool_size": 2,
}
# For a test of races, whose transactions must be able to overlap.
MANY_CONNECTIONS = {"database_pool_size": 10}


def silent_wav(seconds=0.2, channels=1):
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((channels, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(int(16000 * seconds) * channels))
    return buffer.getvalue()


class Stack:
    def __init__(self, settings, database, provider, http: aiohttp.ClientSession):
        self.settings = settings
        self.database = database
        self.provider = provider
        self.http = http
        self.services = {}
        self._exits = {}
        self._ports = {}

    async def start(self, name, replica="", **overrides):
        """A second of one kind needs a `replica` suffix. A restart keeps its port."""
        start = importlib.import_module(f"earmark_{name}.service").start
        settings = type(self.settings).model_validate(dict(self.settings) | overrides)
        key, exits = name + replica, AsyncExitStack()
        service = running(name, start, settings, port=self._ports.get(key, 0))
        self.services[key] = await exits.enter_async_context(service)
        self._exits[key], self._ports[key] = exits, self.services[key].port
        if key == "ingest":
            self.provider.webhook_url = f"{self.url(key)}/v1/webhooks/elevenlabs"
        return self.services[key]

    async def stop(self, key):
        service = self.services.pop(key)
        await self._exits.pop(key).aclose()
        assert service.failure is None, f"A loop of {key} died: {service.failure!r}"

    def url(self, key="api"):
        return f"http://127.0.0.1:{self._ports[key]}"

    async def is_ready(self, key):
        async with self.http.get(f"{self.url(key)}/readyz") as response:
            return response.status == 200

    def token(self, user="user-1", org="org-1", role="user"):
        return mint(self.settings, user, org, role)

    def auth(self, *who, **named):
        return {"Authorization": f"Bearer {self.token(*who, **named)}"}

    async def call(self, method, path, *, token=None, headers=None, api="api", **request):
        """The response, read to its end."""
        headers = {"Authorization": f"Bearer {token or self.token()}"} | (headers or {})
        async with self.http.request(method, self.url(api) + path, headers=headers, **request) as r:
            await r.read()
            return r

    async def json(self, method, path, **request):
        response = await self.call(method, path, **request)
        assert response.ok, f"{method} {path}: {response.status} {await response.text()}"
        return await response.json()

    async def upload(self, audio=None, token=None):
        return await self.json("POST", "/v1/recordings", data=audio or silent_wav(), token=token)

    async def request(self, recording=None, *, audio=None, token=None, headers=None, **body):
        """Asks for a transcription, of a new recording unless one is given, and returns its id."""
        recording = recording or await self.upload(audio, token)
        body["recording_id"] = recording["id"]
        answer = await self.json(
            "POST", "/v1/transcriptions", json=body, token=token, headers=headers
        )
        return answer["id"]

    async def transcription(self, id, token=None):
        return await self.json("GET", f"/v1/transcriptions/{id}", token=token)

    async def reaches(self, id, status, token=None, seconds=30):
        """Waits for a status, and returns the transcription."""

        async def in_that_status():
            transcription = await self.transcription(id, token)
            return transcription["status"] == status and transcription

        try:
            return await until(in_that_status, seconds)
        except AssertionError:
            raise AssertionError(f"Not {status}: {await self.history(id)}") from None

    async def text(self, id, token=None):
        return (await self.json("GET", f"/v1/transcriptions/{id}/transcript", token=token))["text"]

    async def history(self, id):
        """The types of its history's entries, oldest first."""
        query = "SELECT type FROM history WHERE transcription_id = $1 ORDER BY id"
        return await self.column(query, id)

    async def attempt_states(self, id):
        query = "SELECT state FROM attempts WHERE transcription_id = $1 ORDER BY number"
        return await self.column(query, id)

    async def attempts_become(self, id, *states):
        async def in_those_states():
            return await self.attempt_states(id) == list(states)

        await until(in_those_states)

    async def column(self, query, *arguments):
        return [row[0] for row in await self.database.fetch(query, *arguments)]

    async def value(self, query, *arguments):
        return next(iter(await self.column(query, *arguments)), None)

    async def end_the_waits(self):
        """As if each pause of a provider, and each wait for a retry, had run out."""
        async with self.database.transaction() as session:
            # In the services' own order, or this could deadlock with one of them.
            await session.execute("SELECT FROM transcriptions ORDER BY id FOR NO KEY UPDATE")
            await session.execute("UPDATE attempts SET not_before = NULL")
            await session.execute("UPDATE providers SET paused_until = NULL")
            await session.execute("UPDATE outbox SET available_at = now() WHERE NOT leased")
            await session.execute("UPDATE transcriptions SET due_at = now() WHERE due_at > now()")

    async def job(self, number=1):
        """Waits until the provider has taken that many jobs and Earmark knows it."""
        known = "SELECT count(*) >= $1 FROM attempts WHERE accepted_at IS NOT NULL"
        await until(lambda: self.value(known, number))
        return self.provider.accepted[number - 1]

    async def verdicts(self, count):
        """Waits until that many receipts are judged, and returns their verdicts, oldest first."""

        async def judged():
            verdicts = await self.column("SELECT verdict FROM receipts ORDER BY id")
            return len(verdicts) >= count and all(verdicts) and verdicts

        return await until(judged)
