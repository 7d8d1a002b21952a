"""The API's memory during a resumable upload that is cut in the middle, against a tenth of it."""

import asyncio
import hashlib
import os
import struct
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress

import aiohttp
from pydantic_core import from_json

from bench import keys
from bench.earmark_stack import Earmark
from bench.field import Field
from bench.figures import Table, progress
from bench.load import body_of, headers_of
from bench.usage import peak_megabytes, reset_peak
from earmark_core.errors import EarmarkError

_TUS = {"Tus-Resumable": "1.0.0"}
_BLOCK = os.urandom(2**20)


async def measure(field: Field) -> dict[str, Table]:
    earmark, megabytes = await field.get(field.plan.earmark), field.plan.upload_megabytes
    assert isinstance(earmark, Earmark)
    table = Table(f"The API's memory in a resumed upload of {megabytes:,} MB (long), and a tenth")
    pid = earmark.pids["api"]
    async with aiohttp.ClientSession(earmark.api_urls[0], timeout=aiohttp.ClientTimeout()) as http:
        for length, size in (("short", megabytes * 10**5), ("long", megabytes * 10**6)):
            progress(f"  {earmark.name}: a resumed upload of {size / 1e6:,.0f} MB")
            reset_peak(pid)
            before = peak_megabytes(pid)
            await _upload(http, size)
            table.add(length, before_mb=before, peak_mb=peak_megabytes(pid))
    return {"upload_memory": table}


async def _upload(http: aiohttp.ClientSession, size: int) -> None:
    user = headers_of(keys.USERS[0])
    async with http.post("/v1/uploads", headers=user | _TUS | {"Upload-Length": str(size)}) as made:
        await body_of(made, 201)
    path = made.headers["Location"]
    with suppress(aiohttp.ClientConnectionError):
        await _send(http, path, size, cut_at=size // 2)
    # A 409 says that the rest of the cut request was stored after the offset had been asked for.
    while (status := await _send(http, path, size)) == 409:
        await asyncio.sleep(0.1)
    if status != 204:
        raise EarmarkError(f"The resumed upload was answered {status}.")
    async with http.get(path) as upload:
        recording = f"/v1/recordings/{from_json(await body_of(upload, 200))['recording_id']}"
    async with http.get(recording, headers=user) as stored:
        sha256 = from_json(await body_of(stored, 200))["sha256"]
    digest = hashlib.sha256()
    for block in _wav(size, 0):
        digest.update(block)
    if sha256 != digest.hexdigest():
        raise EarmarkError("The resumed upload's bytes differ from the file's.")
    async with http.delete(recording, headers=user) as deleted:
        await body_of(deleted, 204)


async def _send(http: aiohttp.ClientSession, path: str, size: int, cut_at: int = 0) -> int:
    async with http.head(path, headers=_TUS) as asked:
        offset = int(asked.headers["Upload-Offset"])

    async def blocks() -> AsyncIterator[bytes]:
        position = offset
        for block in _wav(size, offset):
            if 0 < cut_at <= position:
                raise ConnectionAbortedError
            position += len(block)
            yield block

    headers = {"Content-Type": "application/offset+octet-stream", "Upload-Offset": str(offset)}
    async with http.patch(path, headers=_TUS | headers, data=blocks()) as answer:
        return answer.status


def _wav(size: int, offset: int) -> Iterator[bytes]:
    """Stereo noise at 48 kHz, from that byte on."""
    header = struct.pack(
        "<4sI8sIHHIIHH4sI",
        *(b"RIFF", size - 8, b"WAVEfmt ", 16, 1, 2, 48_000, 192_000, 4, 16, b"data", size - 44),
    )
    for start in range(offset - offset % len(_BLOCK), size, len(_BLOCK)):
        block = _BLOCK if start else header + _BLOCK[len(header) :]
        yield block[max(0, offset - start) : size - start]
