"""The API alone on a real database, with the test in the supervisor's place."""

import gzip
import io
import json
import wave
from dataclasses import dataclass
from uuid import UUID, uuid4

import aiohttp
from multidict import CIMultiDictProxy

from earmark_core.postgres.signals import Channel
from earmark_core.security.tokens import mint
from earmark_core.speech.search_terms import index_terms

SECRET = "a secret that only these tests use, and long enough for HS512 too"


def wav(seconds=0.2, level=0):
    with io.BytesIO() as file:
        with wave.open(file, "wb") as writer:
            writer.setparams((1, 2, 8000, 0, "NONE", ""))
            writer.writeframes(level.to_bytes(2, "little") * int(8000 * seconds))
        return file.getvalue()


def transcript_of(text, speaker=None):
    """Each word takes half a second."""
    words = []
    for index, word in enumerate(text.split()):
        start = index / 2
        said = {"speaker_id": speaker, "start": start}
        words.append({"text": " ", "type": "spacing", "end": start} | said)
        words.append({"text": word, "type": "word", "end": start + 0.5} | said)
    return {"text": text, "language_code": "eng", "words": words[1:]}


@dataclass
class Answer:
    status: int
    headers: CIMultiDictProxy
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def text(self):
        return self.body.decode()

    def __getitem__(self, name):
        return self.json[name]

    def is_problem(self, status, code):
        assert (self.status, self.json.get("code")) == (status, code), self.body
        assert self.headers["Content-Type"] == "application/problem+json"
        assert {"type", "title", "detail", "instance"} <= self.json.keys()
        return self["status"] == status


@dataclass
class User:
    """Someone with a token, or with none."""

    url: str
    http: aiohttp.ClientSession
    token: str | None

    async def request(self, method, path, headers=None, **options):
        signed = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        url = self.url + path if path.startswith("/") else path
        sent = signed | (headers or {})
        async with self.http.request(method, url, headers=sent, **options) as response:
            return Answer(response.status, response.headers, await response.read())

    async def get(self, path, **options):
        return await self.request("GET", path, **options)

    async def post(self, path, **options):
        return await self.request("POST", path, **options)

    async def delete(self, path, **options):
        return await self.request("DELETE", path, **options)

    async def recording(self, **params):
        answer = await self.post("/v1/recordings", data=wav(), params=params)
        assert answer.status == 201, answer.body
        return answer.json

    async def transcription(self, **fields):
        if "recording_id" not in fields:
            fields["recording_id"] = (await self.recording())["id"]
        answer = await self.post("/v1/transcriptions", json=fields)
        assert answer.status == 201, answer.body
        return answer.json


class Api:
    def __init__(self, port, settings, http, database, service=None):
        self.url = f"http://127.0.0.1:{port}"
        self.settings, self.http, self.database, self.service = settings, http, database, service

    def holding(self, token):
        return User(self.url, self.http, token)

    def user(self, name="alice", org="acme", role="user"):
        return self.holding(mint(self.settings, name, org, role))

    def stored_files(self):
        return [path for path in self.settings.data_dir.rglob("*") if path.is_file()]

    async def value(self, query, *arguments):
        return (await self.database.fetch(query, *arguments))[0][0]

    async def complete(self, transcription, transcript):
        id = UUID(transcription["id"])
        body = gzip.compress(json.dumps(transcript).encode(), 1)
        async with self.database.transaction() as session:
            await session.execute(
                "INSERT INTO transcripts SELECT id, org_id, user_id, $2, $3, $4"
                " FROM transcriptions WHERE id = $1",
                *(id, uuid4(), body, index_terms(transcript["text"])),
            )
            await self._end(session, id, "completed")

    async def fail(self, transcription, message="The provider gave up."):
        async with self.database.transaction() as session:
            await self._end(session, UUID(transcription["id"]), "failed", "provider_error", message)

    async def _end(self, session, id, status, code=None, message=None):
        await session.execute(
            "UPDATE transcriptions SET status = $2, error_code = $3, error_message = $4,"
            " version = version + 1, finished_at = now(), due_at = NULL WHERE id = $1",
            *(id, status, code, message),
        )
        session.signal(Channel.ENDED, [id])
