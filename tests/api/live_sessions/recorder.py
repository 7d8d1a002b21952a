"""The client's side of a live session."""

import io
import random
import wave

from earmark_contracts.live import AudioFrame
from tests.api.events.sockets import PATIENCE_SECONDS, connect

SESSIONS = "/v1/live-sessions"
RATE = 16_000
CHUNK_BYTES = 6400


def noise(count, size=CHUNK_BYTES, seed=0):
    """Chunks that all differ, each of 200 ms by default."""
    source = random.Random(seed)
    return [source.randbytes(size) for _ in range(count)]


def cut(audio, size=CHUNK_BYTES):
    return [audio[start : start + size] for start in range(0, len(audio), size)]


def samples_in(wav):
    with wave.open(io.BytesIO(wav)) as file:
        return file.readframes(file.getnframes())


async def start(stack, token=None, **fields):
    body = {"encoding": "pcm_s16le", "sample_rate": RATE, "captions": False} | fields
    return Recorder(
        stack, (await stack.json("POST", SESSIONS, json=body, token=token))["id"], token
    )


class Recorder:
    def __init__(self, stack, id, token=None):
        self.stack, self.id, self.token = stack, id, token
        self.path = f"{SESSIONS}/{id}"

    def attach(self, **query):
        return connect(self.stack, **{"token": self.token, "live_session_id": self.id} | query)

    async def call(self, method, path="", **request):
        return await self.stack.call(method, self.path + path, **{"token": self.token} | request)

    async def get(self, path="", **query):
        return await self.stack.json("GET", self.path + path, token=self.token, params=query)

    async def put(self, sequence, audio):
        return await self.call("PUT", f"/chunks/{sequence}", data=io.BytesIO(audio))

    async def put_all(self, chunks, but=()):
        for sequence, audio in enumerate(chunks):
            if sequence not in but:
                assert (await self.put(sequence, audio)).status == 200

    async def stop(self, **body):
        return await self.call("POST", "/stop", json=body)

    async def finish(self, **body):
        """Stops it, and returns the session once it is over."""
        response = await self.stop(**body)
        assert response.status == 202, await response.text()
        return await self.get(wait=60)

    async def history(self):
        return [entry["type"] for entry in (await self.get("/history"))["items"]]

    async def recorded(self):
        """The file that it has become."""
        path = f"/v1/recordings/{(await self.get())['recording_id']}"
        recording = await self.stack.json("GET", path, token=self.token)
        async with self.stack.http.get(recording["audio_url"]) as response:
            return await response.read()


async def send(socket, sequence, audio):
    await socket.send_bytes(AudioFrame.of(sequence, audio).encode())


async def next_of(socket, kind, **wanted):
    """The data of the next `ack`, `segment`, `notice` or `changed` frame that has those fields."""
    while True:
        frame = await socket.receive_json(timeout=PATIENCE_SECONDS)
        if frame["type"].split(".")[-2] == kind and wanted.items() <= frame["data"].items():
            return frame["data"]
