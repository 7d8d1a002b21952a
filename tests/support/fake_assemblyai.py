"""A stand-in for AssemblyAI, which takes only the fields that its SDK knows."""

import asyncio
import uuid
from collections import deque
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

import aiohttp
from aiohttp import web

from tests.support.serving import serving

API_KEY = "aai-test-key-3fa61d"
MODELS = ("universal-3-5-pro", "universal-2")


def refusal(status, message="Refused."):
    return web.json_response({"error": message}, status=status)


def words_of(text, at=0, **more):
    """A word lasts 400 ms, and one begins every 500 from `at`."""
    return [
        {"text": word, "start": at + 500 * n, "end": at + 500 * n + 400, "confidence": 0.9} | more
        for n, word in enumerate(text.split())
    ]


@dataclass
class Job:
    request: dict
    audio: bytes | None = None
    status: str = "queued"
    words: list | None = None
    error: str | None = None
    deleted: bool = False
    polls: int = 0
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    created: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def json(self):
        shown = self.request | {"id": self.id, "status": self.status, "error": self.error}
        shown.pop("webhook_auth_header_value", None)
        if self.deleted:
            return shown | {"audio_url": "http://deleted_by_user", "text": "Deleted by user."}
        if self.status != "completed":
            return shown | {"text": None, "words": None}
        text = " ".join(word["text"] for word in self.words)
        language = self.request.get("language_code", "en_us")
        return shown | {"text": text, "words": self.words, "language_code": language}


class FakeAssemblyAi:
    def __init__(self):
        self.words = words_of("Hello from the stand-in.")
        self.holds_jobs = False
        """Whether a job stays queued until the test calls `finish`."""
        self.submit_answers, self.upload_answers, self.list_answers = deque(), deque(), deque()
        """Responses that come in place of the usual ones."""
        self.lost_answers = deque()
        """Responses that come in place of the usual one, although the job is taken."""
        self.uploads = {}
        self.accepted = []
        self.listings = 0
        self._tasks = set()

    @asynccontextmanager
    async def running(self):
        routes = [
            web.post("/v2/upload", self._upload),
            web.post("/v2/transcript", self._submit),
            web.get("/v2/transcript", self._list),
            web.get("/v2/transcript/{id}", self._get),
            web.delete("/v2/transcript/{id}", self._delete),
        ]
        async with (
            serving(routes, _authenticated) as self.url,
            aiohttp.ClientSession() as self.http,
        ):
            self.settings = {"assemblyai_base_url": self.url, "assemblyai_api_key": API_KEY}
            yield self
            for task in self._tasks:
                task.cancel()

    async def finish(self, job, error=None):
        job.status, job.error, job.words = "error" if error else "completed", error, self.words
        if job.request.get("webhook_url"):
            with suppress(aiohttp.ClientError):
                await self.deliver(job)

    async def deliver(self, job, token=None):
        asked = job.request
        headers = {asked["webhook_auth_header_name"]: token or asked["webhook_auth_header_value"]}
        body = {"transcript_id": job.id, "status": job.status}
        async with self.http.post(asked["webhook_url"], json=body, headers=headers) as response:
            return response.status

    async def _upload(self, request):
        audio = await request.read()
        if self.upload_answers:
            return self.upload_answers.popleft()
        self.uploads[url := f"{self.url}/upload/{uuid.uuid4()}"] = audio
        return web.json_response({"upload_url": url})

    async def _submit(self, request):
        from assemblyai.types import TranscriptRequest

        asked = await request.json()
        if self.submit_answers:
            return self.submit_answers.popleft()
        if asked.keys() - TranscriptRequest.model_fields.keys():
            return refusal(400, "Invalid endpoint schema, please refer to documentation.")
        TranscriptRequest.model_validate(asked)
        if not set(asked.get("speech_models") or ()) <= set(MODELS):
            return refusal(400, f'"speech_models" must be a list of {MODELS}')
        self.accepted.append(job := Job(asked, self.uploads[asked["audio_url"]]))
        answer = self.lost_answers.popleft() if self.lost_answers else web.json_response(job.json)
        if not self.holds_jobs:
            self._tasks.add(asyncio.create_task(self.finish(job)))
        return answer

    async def _list(self, request):
        self.listings += 1
        if self.list_answers:
            return self.list_answers.popleft()
        jobs, limit = self.accepted[::-1], min(int(request.query.get("limit", 10)), 200)
        if before := request.query.get("before_id"):
            jobs = jobs[[job.id for job in jobs].index(before) + 1 :]
        entries = [
            {name: job.json[name] for name in ("id", "status", "audio_url", "error")}
            | {"created": job.created.replace(tzinfo=None).isoformat(), "completed": None}
            | {"resource_url": f"{self.url}/v2/transcript/{job.id}"}
            for job in jobs[:limit]
        ]
        older = f"{self.url}/v2/transcript?before_id={entries[-1]['id']}" if entries else None
        details = {"limit": limit, "result_count": len(entries), "current_url": str(request.url)}
        details |= {"prev_url": older, "next_url": None}
        return web.json_response({"transcripts": entries, "page_details": details})

    async def _get(self, request):
        if not (job := self._job(request)):
            return refusal(400, "Transcript lookup error, transcript id not found")
        job.polls += 1
        return web.json_response(job.json)

    async def _delete(self, request):
        if not (job := self._job(request)):
            return refusal(400, "Transcript lookup error, transcript id not found")
        if job.status not in ("completed", "error"):
            return refusal(400, "The transcript cannot be deleted while it is processing.")
        job.deleted = True
        return web.json_response(job.json)

    def _job(self, request):
        return next((job for job in self.accepted if job.id == request.match_info["id"]), None)


@web.middleware
async def _authenticated(request, handler):
    if request.headers.get("Authorization") != API_KEY:
        await request.read()
        return refusal(401, "Authentication error, API token missing/invalid")
    return await handler(request)
