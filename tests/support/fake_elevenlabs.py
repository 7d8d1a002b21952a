"""A scriptable stand-in for ElevenLabs.

Each submit is answered by the next step in `script`, or else by `default`. A step is an async
function of the stand-in and the job; those below cover the usual cases.
"""

import asyncio
import hashlib
import hmac
import json
import time
import uuid
from collections import deque
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

import aiohttp
from aiohttp import web

API_KEY = "xi-test-key-8d1c52"
WEBHOOK_SECRET = "wsec_test_4b7e91"


def transcript_of(text, **more):
    words = []
    for index, word in enumerate(text.split()):
        if index:
            words.append(
                {"text": " ", "start": index / 2 - 0.1, "end": index / 2, "type": "spacing"}
            )
        words.append({"text": word, "start": index / 2, "end": index / 2 + 0.4, "type": "word"})
    return {
        "language_code": "eng",
        "language_probability": 0.99,
        "text": text,
        "words": words,
    } | more


def signed(body, secret=WEBHOOK_SECRET, at=None):
    timestamp = str(int(time.time() if at is None else at))
    digest = hmac.new(secret.encode(), timestamp.encode() + b"." + body, hashlib.sha256)
    return {"ElevenLabs-Signature": f"t={timestamp},v0={digest.hexdigest()}"}


@dataclass
class Job:
    form: dict
    keyterms: list
    audio: bytes | None
    headers: dict
    transcript: dict
    request: web.Request
    at: float = field(default_factory=time.monotonic)
    request_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    can_be_fetched: bool = False

    @property
    def metadata(self):
        return json.loads(self.form.get("webhook_metadata", "null"))

    @property
    def attempt_id(self):
        return self.metadata["earmark_attempt_id"]

    @property
    def result(self):
        return self.transcript | {"transcription_id": self.id}

    def webhook(self, **changes):
        data = {"request_id": self.request_id, "webhook_metadata": self.metadata}
        data |= {"transcription": self.result} | changes
        return {"type": "speech_to_text_transcription", "data": data}

    def failure(self, message):
        ids = {"request_id": self.request_id, "webhook_metadata": self.metadata}
        return {"type": "webhook_error", "error_message": message} | ids

    def acceptance(self, **changes):
        ids = {"request_id": self.request_id, "transcription_id": self.id}
        return web.json_response({"message": "Request accepted."} | ids | changes)


async def transcribe(provider, job):
    """Takes the job, and gives the result in the way that was asked for."""
    provider.accepted.append(job)
    job.can_be_fetched = True
    if job.form.get("webhook") != "true":
        return web.json_response(job.result)
    response = job.acceptance()
    await response.prepare(job.request)
    await response.write_eof()
    provider.later(provider.deliver(job.webhook()))
    return response


async def hold(provider, job):
    """Takes the job and says no more. The test delivers the webhook, or lets it be fetched."""
    provider.accepted.append(job)
    return job.acceptance()


def take_and(answer):
    """Takes the job, and so charges for it, whatever the step `answer` then says."""

    async def step(provider, job):
        provider.accepted.append(job)
        return await answer(provider, job)

    return step


def refuse(status, code=None, message="It went wrong.", headers=None):
    """With no code, the answer is a proxy's HTML."""

    async def step(provider, job):
        if code is None:
            return web.Response(status=status, text="<h1>Oops</h1>", content_type="text/html")
        detail = {"status": code, "message": message}
        return web.json_response({"detail": detail}, status=status, headers=headers)

    return step


def refuse_with(status, detail):
    async def step(provider, job):
        return web.json_response({"detail": detail}, status=status)

    return step


class FakeElevenLabs:
    def __init__(self):
        self.script = deque()
        self.default = transcribe
        self.transcript = transcript_of("Hello from the stand-in.")
        self.submits = []
        self.accepted = []
        """The jobs that it would charge for."""
        self.uploads_begun = 0
        self.reads_uploads = asyncio.Event()
        """While it is clear, a submit's body is left unread."""
        self.reads_uploads.set()
        self.polls = []
        self.poll_script = deque()
        self.poll_default = None
        """Steps that answer polls in place of the truth. They get no job."""
        self.deleted = []
        self.missed_deletes = []
        self.deletes_to_miss = 0
        """How many DELETEs answer 404 and erase nothing, as just after a job has ended."""
        self.webhook_url = None
        self.app = web.Application(client_max_size=2**28, middlewares=[self._authenticate])
        self.app.router.add_post("/v1/speech-to-text", self._submit)
        self.app.router.add_get("/v1/speech-to-text/transcripts/{id}", self._fetch)
        self.app.router.add_delete("/v1/speech-to-text/transcripts/{id}", self._delete)
        self.workspace_webhooks = []
        self.app.router.add_get("/v1/workspace/webhooks", self._list_webhooks)
        self._tasks = set()

    @asynccontextmanager
    async def running(self):
        runner = web.AppRunner(self.app, shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        self.stop_listening = runner.cleanup
        self.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
        try:
            async with aiohttp.ClientSession() as self.http:
                yield self
        finally:
            for task in self._tasks:
                task.cancel()
            await runner.cleanup()

    @property
    def settings(self):
        return {
            "elevenlabs_base_url": self.url,
            "elevenlabs_api_key": API_KEY,
            "elevenlabs_webhook_secret": [WEBHOOK_SECRET],
        }

    @property
    def as_the_engine(self):
        return {"providers": ["local"], "engine_url": self.url, "engine_api_key": API_KEY}

    async def deliver(self, payload, secret=WEBHOOK_SECRET, headers=None):
        """Posts a webhook to ingest, and returns the status."""
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        headers = signed(body, secret) if headers is None else headers
        async with self.http.post(self.webhook_url, data=body, headers=headers) as response:
            return response.status

    def later(self, work):
        async def quietly():
            with suppress(aiohttp.ClientError):
                await work

        task = asyncio.create_task(quietly())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    @web.middleware
    async def _authenticate(self, request, handler):
        if request.headers.get("xi-api-key") != API_KEY:
            return await refuse(401, "invalid_api_key", "Invalid API key")(self, None)
        return await handler(request)

    async def _submit(self, request):
        self.uploads_begun += 1
        await self.reads_uploads.wait()
        form = await request.post()
        audio = None
        if "file" in form:
            with form["file"].file as file:
                audio = file.read()
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        terms = form.getall("keyterms", [])
        job = Job(fields, terms, audio, request.headers, self.transcript, request)
        self.submits.append(job)
        return await (self.script.popleft() if self.script else self.default)(self, job)

    async def _fetch(self, request):
        self.polls.append(request.match_info["id"])
        if step := self.poll_script.popleft() if self.poll_script else self.poll_default:
            return await step(self, None)
        for job in self.accepted:
            if job.id == request.match_info["id"] and job.can_be_fetched:
                return web.json_response(job.result)
        return await refuse(404, "not_found")(self, None)

    async def _delete(self, request):
        if len(self.missed_deletes) < self.deletes_to_miss:
            self.missed_deletes.append(request.match_info["id"])
            return await refuse(404, "not_found")(self, None)
        self.deleted.append(request.match_info["id"])
        return web.json_response({"status": "ok"})

    async def _list_webhooks(self, request):
        return web.json_response({"webhooks": self.workspace_webhooks})
