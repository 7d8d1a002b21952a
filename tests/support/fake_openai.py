"""A stand-in for a server that speaks OpenAI's transcription API."""

import io
import re
from collections import deque
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiohttp import web
from multidict import MultiDict

from earmark_core.media import decode_pcm
from tests.support.serving import serving

API_KEY = "sk-test-key-77c0a1"
FORMATS = {
    "whisper-1": ("json", "verbose_json"),
    "gpt-transcribe": ("json",),
    "gpt-4o-transcribe-diarize": ("json", "diarized_json"),
}


def refusal(status, message="Refused.", code=None, param=None):
    error = {"message": message, "type": "invalid_request_error", "param": param, "code": code}
    return web.json_response({"error": error}, status=status)


@dataclass
class Job:
    form: MultiDict
    audio: bytes

    @property
    def seconds(self):
        return sum(map(len, decode_pcm(io.BytesIO(self.audio), 16_000))) / 32_000


class FakeOpenAi:
    def __init__(self):
        self.texts = deque()
        """What the next jobs hear, in place of the usual."""
        self.script = deque()
        """For each request to come: a response, an async function that gives one, or None."""
        self.largest_file = 25 * 2**20
        self.submits = 0
        self.accepted = []
        """The jobs that it would charge for."""

    @asynccontextmanager
    async def running(self):
        routes = [
            web.post("/v1/audio/transcriptions", self._transcribe),
            web.get("/v1/models", self._models),
        ]
        async with serving(routes, _authenticated) as self.url:
            self.settings = {"openai_base_url": f"{self.url}/v1", "openai_api_key": API_KEY}
            yield self

    async def _models(self, request):
        return web.json_response({"object": "list", "data": [{"id": id} for id in FORMATS]})

    async def _transcribe(self, request):
        form = await request.post()
        with form["file"].file as file:
            job = Job(form, file.read())
        self.submits += 1
        if self.script and (step := self.script.popleft()) is not None:
            return step if isinstance(step, web.Response) else await step()
        model, format = form["model"], form.get("response_format", "json")
        if len(job.audio) > self.largest_file:
            return refusal(413, "Maximum content size limit exceeded.")
        if model not in FORMATS:
            return refusal(404, f"The model `{model}` does not exist.", "model_not_found")
        if format not in FORMATS[model]:
            message = f"response_format '{format}' is not compatible with model '{model}'."
            return refusal(400, message, "unsupported_value", "response_format")
        self.accepted.append(job)
        text = self.texts.popleft() if self.texts else "Hello from the stand-in."
        return web.json_response(_answer(text, format, form))


def _answer(text, format, form):
    """A word lasts 0.4 s, one begins every 0.5 s, and each sentence has a new speaker."""
    if format == "json":
        return {"text": text}
    segments, start = [], 0
    for index, sentence in enumerate(re.findall(r"[^.?!]+[.?!]*", text)):
        end = start + len(sentence.split()) / 2
        segments.append({"id": index, "text": sentence, "start": start, "end": end})
        if format == "diarized_json":
            segments[-1] |= {"id": f"seg_{index}", "speaker": "AB"[index % 2]}
        start = end
    answer = {"text": text, "duration": start, "segments": segments, "language": "english"}
    if "word" in form.getall("timestamp_granularities[]", []):
        bare = enumerate(re.findall(r"[\w']+", text))
        answer["words"] = [{"word": word, "start": n / 2, "end": n / 2 + 0.4} for n, word in bare]
    return answer


@web.middleware
async def _authenticated(request, handler):
    scheme, _, key = request.headers.get("Authorization", "").partition(" ")
    if (scheme, key) != ("Bearer", API_KEY):
        await request.read()
        return refusal(401, f"Incorrect API key provided: {key}.", "invalid_api_key")
    return await handler(request)
