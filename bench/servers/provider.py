"""The stand-in for ElevenLabs: it accepts a submit and sends the signed webhook at once.

Its base URL ends in the loopback port that gets the webhooks, so that one process serves every
contender. It insists on a signed `source_url`, and downloads nothing.
"""

import asyncio
import re
import time
from functools import cache

import aiohttp
from aiohttp import web

from bench.keys import PROVIDER_KEY, WEBHOOK_PATH, WEBHOOK_SECRET
from bench.servers.process import serve
from bench.transcripts import USUAL_WORDS, Template, templates
from earmark.stack.ports import LOOPBACK
from earmark_contracts import signature

# aiohttp's multipart reader would cost more than all the rest of this process.
_RECORDING = re.compile(
    rb'name="source_url".*?/audio/(?:recordings/)?([\w-]{32,36})\?\S*signature=', re.DOTALL
)
_METADATA = re.compile(rb'name="webhook_metadata".*?\r\n\r\n(.*?)\r\n--', re.DOTALL)
_ACCEPTANCE = b'{"message":"Accepted","request_id":"%b","transcription_id":"%b"}'
_WEBHOOK = (
    b'{"type":"speech_to_text_transcription",'
    b'"data":{"request_id":"%b","webhook_metadata":%b,"transcription":%b}}'
)


def webhook_body(template: Template, recording: bytes, metadata: bytes = b"{}") -> bytes:
    return _WEBHOOK % (recording, metadata, template.stamped(recording))


def webhook_headers(body: bytes) -> dict[str, str]:
    signed = signature.sign(body, WEBHOOK_SECRET, int(time.time()))
    return {"Content-Type": "application/json", signature.HEADER: signed}


@cache
def _templates(words: int) -> list[Template]:
    return templates(256 if words == USUAL_WORDS else 1, words)


class Provider:
    def __init__(self) -> None:
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
            raise_for_status=True,
        )
        self._templates = _templates(USUAL_WORDS)
        self._pause = 0.0
        self._submits = 0
        self._webhook_bytes = 0
        self._sending: set[asyncio.Task[None]] = set()

    async def behave(self, request: web.Request) -> web.Response:
        """Sets the words of a transcript and the pause before its webhook, and counts afresh."""
        wanted = await request.json()
        self._templates, self._pause = _templates(wanted["words"]), wanted["pause"]
        self._submits = 0
        return web.Response()

    async def tally(self, _: web.Request) -> web.Response:
        return web.json_response({"submits": self._submits, "webhook_bytes": self._webhook_bytes})

    async def submit(self, request: web.Request) -> web.Response:
        form = await request.read()
        recording, metadata = _RECORDING.search(form), _METADATA.search(form)
        if request.headers.get("xi-api-key") != PROVIDER_KEY or not (recording and metadata):
            raise web.HTTPBadRequest(text="A submit needs the key, a signed URL and metadata.")
        self._submits += 1
        template = self._templates[self._submits % len(self._templates)]
        url = f"http://{LOOPBACK}:{request.match_info['port']}{WEBHOOK_PATH}"
        task = asyncio.create_task(self._send(url, template, recording[1], metadata[1]))
        self._sending.add(task)
        task.add_done_callback(self._sending.discard)
        acceptance = _ACCEPTANCE % (recording[1], recording[1])
        return web.Response(body=acceptance, content_type="application/json")

    async def _send(self, url: str, template: Template, recording: bytes, metadata: bytes) -> None:
        if self._pause:
            await asyncio.sleep(self._pause)
        body = webhook_body(template, recording, metadata)
        self._webhook_bytes = len(body)
        async with self._http.post(url, data=body, headers=webhook_headers(body)) as response:
            await response.read()


async def routes(_: int) -> list[web.RouteDef]:
    provider = Provider()
    return [
        web.post(r"/{port:\d+}/v1/speech-to-text", provider.submit),
        web.put("/behaviour", provider.behave),
        web.get("/tally", provider.tally),
    ]


if __name__ == "__main__":
    serve(routes)
