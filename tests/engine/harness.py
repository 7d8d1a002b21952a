"""The real engine as a process of its own, and a server that takes its webhooks."""

import asyncio
import json
import os
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import aiohttp
import psutil

from earmark.stack.ports import free_port
from tests.support.processes import EARMARK, LIGHT_ENGINE

MODEL = LIGHT_ENGINE["EARMARK_WHISPER_MODEL"]
KEY = "engine-key"
SECRET = "webhook-secret"


async def eventually(condition):
    """Waits for an async function to return something, and returns that."""
    async with asyncio.timeout(120):
        while not (value := await condition()):
            await asyncio.sleep(0.02)
    return value


class Hook(NamedTuple):
    headers: object
    body: bytes
    taken: bool

    @property
    def json(self):
        return json.loads(self.body)


class Peer(ThreadingHTTPServer):
    """Takes webhooks, and serves `files` by path."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _PeerHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.hooks, self.files, self.refusing = [], {}, False
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    async def hook_for(self, accepted, taken=True):
        async def found():
            ours = (hook for hook in self.hooks if accepted["request_id"].encode() in hook.body)
            return next((hook for hook in ours if hook.taken == taken), None)

        return await eventually(found)


class _PeerHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        hook = Hook(self.headers, body, taken=not self.server.refusing)
        self.server.hooks.append(hook)
        self._answer(200 if hook.taken else 503)

    def do_GET(self):
        file = self.server.files.get(self.path)
        self._answer(200 if file else 404, file or b"")

    def _answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Engine:
    def __init__(self, data_dir, peer):
        self.jobs = data_dir / "engine"
        self._environment = {
            **os.environ,
            **LIGHT_ENGINE,
            "EARMARK_DATA_DIR": str(data_dir),
            "EARMARK_ENGINE_API_KEY": KEY,
            "EARMARK_ENGINE_WEBHOOK_URL": f"{peer.url}/hook",
            "EARMARK_ENGINE_WEBHOOK_SECRET": SECRET,
            "EARMARK_ALLOWED_NETWORKS": "127.0.0.1/32",
        }

    async def start(self):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        command = [*EARMARK, "serve", "engine", "--port", str(port)]
        self.process = subprocess.Popen(command, env=self._environment)
        await eventually(self._is_ready)

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def worker(self):
        (child,) = psutil.Process(self.process.pid).children()
        return child

    async def call(self, method, path, headers=None, **options):
        headers = {"xi-api-key": KEY} | (headers or {})
        async with aiohttp.request(method, self.url + path, headers=headers, **options) as response:
            return response.status, await response.json()

    async def submit(self, audio=None, *, name="audio", keyterms=(), **fields):
        form = aiohttp.FormData({"model_id": "scribe_v2"} | fields, default_to_multipart=True)
        form.add_fields(*(("keyterms", term) for term in keyterms))
        if audio is not None:
            form.add_field("file", audio, filename=name)
        return await self.call("POST", "/v1/speech-to-text", data=form)

    async def accept(self, audio=None, **fields):
        status, accepted = await self.submit(audio, webhook="true", **fields)
        assert status == 202, accepted
        return accepted

    async def transcript(self, accepted, method="GET"):
        return await self.call(
            method, f"/v1/speech-to-text/transcripts/{accepted['transcription_id']}"
        )

    async def _is_ready(self):
        assert self.process.poll() is None, "the engine ended"
        try:
            return (await self.call("GET", "/readyz"))[0] == 200
        except aiohttp.ClientConnectionError:
            return False
