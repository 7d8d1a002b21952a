"""What only a process of its own shows: its memory, its event loop and its env file."""

import asyncio
import struct
import time

import aiohttp
import psutil
import pytest

from earmark.stack.ports import accepts_connections, free_port
from earmark_core.settings import Settings
from tests.api.harness import transcript_of, wav
from tests.support.processes import Earmark, eventually

MEGABYTE = 10**6


@pytest.fixture
async def served(api_settings, attach):
    """`earmark serve api`, set up by an env file as Notepad saves it."""
    settings, port = Settings(**api_settings), free_port()
    lines = [f'EARMARK_{name.upper()} = "{value}"' for name, value in api_settings.items()]
    settings.data_dir.mkdir()
    (settings.data_dir / "earmark.env").write_text("\r\n".join(lines), encoding="utf-8-sig")
    with Earmark(settings.data_dir).start("serve", "api", "--port", port) as running:
        eventually(lambda: accepts_connections(port) or running.process.poll() is not None)
        assert running.process.poll() is None, running.stderr
        yield await attach(port, settings), psutil.Process(running.process.pid)


async def long_wav(megabytes):
    size = megabytes * MEGABYTE
    header = wav(0)
    yield header[:4] + struct.pack("<I", size + 36) + header[8:40] + struct.pack("<I", size)
    for _ in range(megabytes):
        yield bytes(MEGABYTE)


async def test_a_gigabyte_upload_grows_the_api_by_under_50_mb(served, record_property):
    api, process = served
    alice = api.user()
    await alice.recording()
    before = peak = process.memory_info().rss
    form = aiohttp.FormData()
    form.add_field("file", long_wav(200), filename="long.wav")

    for megabytes, body in ((1000, long_wav(1000)), (200, form)):
        upload = asyncio.create_task(alice.post("/v1/recordings", data=body))
        while not upload.done():
            peak = max(peak, process.memory_info().rss)
            await asyncio.wait([upload], timeout=0.02)
        assert upload.result()["size_bytes"] == megabytes * MEGABYTE + 44
        await alice.delete(upload.result().headers["Location"])

    record_property("growth_mb", (peak - before) / MEGABYTE)
    assert peak - before < 50 * MEGABYTE


async def test_exporting_ten_hours_stalls_no_other_request(served, record_property):
    api, _ = served
    alice, sentence = api.user(), "So we went over the figures once more that day."
    transcription = await alice.transcription()
    await api.complete(transcription, transcript_of(" ".join([sentence] * 7200)))
    path = f"/v1/transcriptions/{transcription['id']}"

    began, waits = time.monotonic(), []
    export = asyncio.create_task(alice.get(f"{path}/transcript?format=srt"))
    while not export.done():
        asked = time.monotonic()
        assert (await alice.get(path)).status == 200
        waits.append(time.monotonic() - asked)
    took = time.monotonic() - began

    record_property("seconds", (took, max(waits), len(waits)))
    assert export.result().text.count("figures") == 7200
    assert "--> 10:00:00,000" in export.result().text
    # A stalled request would wait for nearly all of the export.
    assert max(waits) < took / 2
