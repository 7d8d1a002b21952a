"""A stand-in for ElevenLabs' realtime socket, with the quirks of the real one.

It hears a word in each burst of sound, and names it by its loudness: `saying(3)` is heard as `w3`.
So a test can tell from the text which audio was transcribed, and how often.
"""

import asyncio
import base64
import time
import uuid
from collections import deque
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

import numpy as np
from aiohttp import WSMsgType, web

from tests.support.audio import RATE, quiet, speech
from tests.support.fake_elevenlabs import API_KEY

PATH = "/v1/speech-to-text/realtime"
_STEP = 1.3
_FAINTEST = 2000
_BLOCK = RATE // 100


def saying(*numbers, pause=1.0):
    """For each number from 0 to 9, real speech at that number's loudness, and then a pause."""
    # Without its treble, so that a telephone's band leaves it as loud.
    voice = np.convolve(speech()[: round(1.2 * RATE)], np.hanning(7), "same")
    voice /= np.abs(voice).max()
    parts = [((voice * _FAINTEST * _STEP**n).astype(np.int16), quiet(pause)) for n in numbers]
    return np.concatenate([piece for pair in parts for piece in pair])


def words_in(pcm, offset):
    samples = np.frombuffer(pcm, np.int16, len(pcm) // 2 // _BLOCK * _BLOCK)
    peaks = np.abs(samples.astype(int)).reshape(-1, _BLOCK).max(axis=1, initial=0)
    loud = np.flatnonzero(peaks > _FAINTEST / 4)
    words = []
    for burst in np.split(loud, np.flatnonzero(np.diff(loud) > 50) + 1) if len(loud) else []:
        number = round(np.log(peaks[burst].max() / _FAINTEST) / np.log(_STEP))
        start, end = offset + burst[0] / 100, offset + burst[-1] / 100
        if words:
            words.append({"text": " ", "type": "spacing", "start": words[-1]["end"], "end": start})
        words.append({"text": f"w{number}", "type": "word", "start": start, "end": end})
    return words


@dataclass
class Call:
    query: object
    socket: web.WebSocketResponse
    request: web.Request
    pending: bytearray = field(default_factory=bytearray)
    committed_seconds: float = 0
    committed_at: float = 0
    partial_seconds: float = 1

    @property
    def pending_seconds(self):
        return len(self.pending) / 2 / RATE

    @property
    def seconds(self):
        """What would be billed."""
        return self.committed_seconds + self.pending_seconds


class _Refusal(Exception):
    pass


class FakeRealtime:
    def __init__(self):
        self.calls = []
        self.refusing = None
        """The type of the error with which each new socket is closed."""
        self.script = deque()
        """What becomes of the next commits: None, an error's type, `cut` or `no_timestamps`."""
        self.answering = asyncio.Event()
        """Clear it to keep commits waiting."""
        self.answering.set()
        self.commits = 0
        self.least_commit_gap = 0
        self.idle_seconds = 15

    @asynccontextmanager
    async def running(self):
        app = web.Application()
        app.router.add_get(PATH, self.serve)
        runner = web.AppRunner(app, shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
        try:
            yield self
        finally:
            await runner.cleanup()

    async def serve(self, request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        self.calls.append(call := Call(request.query, socket, request))
        with suppress(ConnectionError, TimeoutError):
            try:
                self._admit(request)
                started = {"session_id": uuid.uuid4().hex, "config": dict(request.query)}
                await socket.send_json({"message_type": "session_started"} | started)
                while (message := await socket.receive(self.idle_seconds)).type == WSMsgType.TEXT:
                    await self._take(call, message.json())
            except _Refusal as refusal:
                await socket.send_json({"message_type": str(refusal), "error": "It went wrong."})
        # The code is that of success, whatever happened.
        await socket.close(code=1000)
        return socket

    def _admit(self, request):
        keyterms = request.query.getall("keyterms", [])
        if request.headers.get("xi-api-key") != API_KEY:
            raise _Refusal("auth_error")
        if "model_id" not in request.query or len(keyterms) > 50:
            raise _Refusal("invalid_request")
        if any(len(term) > 20 for term in keyterms):
            raise _Refusal("invalid_request")
        if self.refusing:
            raise _Refusal(self.refusing)

    async def _take(self, call, chunk):
        if chunk["message_type"] != "input_audio_chunk" or chunk["sample_rate"] != RATE:
            raise _Refusal("input_error")
        audio = base64.b64decode(chunk["audio_base_64"])
        if len(audio) > 2 * RATE:
            raise _Refusal("chunk_size_exceeded")
        call.pending += audio
        if chunk["commit"]:
            too_soon = time.monotonic() - call.committed_at < self.least_commit_gap
            if call.pending_seconds < 0.3 or too_soon:
                raise _Refusal("commit_throttled")
            await self._commit(call)
        elif call.pending_seconds >= 36:
            await self._commit(call)
        elif call.pending_seconds >= call.partial_seconds + 1:
            call.partial_seconds = call.pending_seconds
            await _say(call, "partial_transcript", words_in(bytes(call.pending), 0))

    async def _commit(self, call):
        self.commits += 1
        await self.answering.wait()
        step = self.script.popleft() if self.script else None
        if step == "cut":
            call.request.transport.abort()
            raise ConnectionError
        if step not in (None, "no_timestamps"):
            raise _Refusal(step)
        words = words_in(bytes(call.pending), call.committed_seconds)
        call.committed_seconds, call.committed_at = call.seconds, time.monotonic()
        call.pending, call.partial_seconds = bytearray(), 1
        await _say(call, "committed_transcript", words)
        if call.query.get("include_timestamps") == "true" and not step:
            timed = {"words": words, "language_code": "en"}
            await _say(call, "committed_transcript_with_timestamps", words, **timed)
        # A stale partial repeats what was just committed.
        await _say(call, "partial_transcript", words)


async def _say(call, message_type, heard, **more):
    text = "".join(word["text"] for word in heard)
    await call.socket.send_json({"message_type": message_type, "text": text} | more)
