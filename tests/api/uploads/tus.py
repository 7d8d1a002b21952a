"""tus by hand, for what a well-behaved client does not do."""

import asyncio
import os
from base64 import b64encode
from urllib.parse import urlsplit

from tests.api.harness import wav

TUS = {"Tus-Resumable": "1.0.0"}
BYTES = TUS | {"Content-Type": "application/offset+octet-stream"}


def noise(seconds):
    """A WAV in which no two stretches are alike, so that any misplaced part shows."""
    silent = wav(seconds)
    return silent[:44] + os.urandom(len(silent) - 44)


async def begin(user, size, headers=None, params=None, **metadata):
    pairs = ",".join(f"{k} {b64encode(v.encode()).decode()}" for k, v in metadata.items())
    sent = TUS | {"Upload-Length": str(size), "Upload-Metadata": pairs} | (headers or {})
    return await user.post("/v1/uploads", headers=sent, params=params)


async def begun(user, size, **options):
    answer = await begin(user, size, **options)
    assert answer.status == 201, answer.body
    return answer.headers["Location"]


async def send(api, path, offset, data, headers=None):
    sent = BYTES | {"Upload-Offset": str(offset)} | (headers or {})
    return await api.holding(None).request("PATCH", path, headers=sent, data=data)


async def head(api, path):
    return await api.holding(None).request("HEAD", path, headers=TUS)


async def offset_of(api, path):
    return int((await head(api, path)).headers["Upload-Offset"])


async def send_partly(api, path, offset, data, promised):
    """Leaves the request open, and gives its connection."""
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(api.url).port)
    headers = BYTES | {"Host": "api", "Upload-Offset": offset, "Content-Length": promised}
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    writer.write(f"PATCH {path} HTTP/1.1\r\n{lines}\r\n".encode() + data)
    await writer.drain()
    return reader, writer
