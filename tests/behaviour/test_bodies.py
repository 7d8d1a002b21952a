"""Ingest stores any bytes, and none of them stalls a consumer."""

import asyncio
import gzip
import hashlib
import json

import psutil

from earmark.stack.ports import accepts_connections, free_port
from earmark_ingest import webhook
from tests.support.fake_elevenlabs import hold, signed, transcript_of
from tests.support.fixtures import both_buses
from tests.support.processes import Earmark
from tests.support.waiting import until

MIB = 2**20
ODD_BODIES = [
    (b"not json", {}, "malformed"),
    (b"\xff\xfe\x00\x80", {}, "malformed"),
    (b"", {}, "malformed"),
    (b"[" * 100_000, {}, "malformed"),
    (b'"' + b"x" * 50_000_000 + b'"', {}, "malformed"),
    (b'{"type": "speech_to_text_transcription", "data": {}}', {}, "malformed"),
    (b"not gzip", {"Content-Encoding": "gzip"}, "malformed"),
    (gzip.compress(b'{"type": "other"}'), {"Content-Encoding": "gzip"}, "ignored"),
    (rb'{"type": "\u0000"}', {}, "ignored"),
    (rb'{"type": "\ud800"}', {}, "ignored"),
]


@both_buses
async def test_odd_bodies_are_stored_byte_for_byte_and_block_nothing(stack, provider):
    for body, headers, _ in ODD_BODIES:
        assert await provider.deliver(body, headers=signed(body) | headers) == 200

    await stack.reaches(await stack.request(), "completed")

    *verdicts, _ = await stack.verdicts(len(ODD_BODIES) + 1)
    *digests, _ = await stack.column("SELECT sha256(body) FROM receipts ORDER BY id")
    assert verdicts == [verdict for _, _, verdict in ODD_BODIES]
    assert digests == [hashlib.sha256(body).digest() for body, _, _ in ODD_BODIES]
    assert await stack.value("SELECT count(*) FROM dead_letters") == 0


@both_buses
async def test_a_verified_result_with_nul_and_a_lone_surrogate_completes(stack, provider):
    provider.transcript = transcript_of("nul\x00 lone\ud800 pair😀")

    id = await stack.request()

    await stack.reaches(id, "completed")
    assert await stack.text(id) == "nul\x00 lone\ufffd pair😀"
    await until(lambda: stack.value("SELECT body IS NOT NULL FROM analyses"))


async def test_a_gzipped_result_completes_on_the_gateways_route_too(stack, provider):
    provider.default = hold
    id, job = await stack.request(), await stack.job()
    body = gzip.compress(json.dumps(job.webhook()).encode())
    url = f"{stack.url('ingest')}/rpc/eleven_labs_transcription_webhook"

    headers = signed(body) | {"Content-Encoding": "gzip"}
    async with stack.http.post(url, data=body, headers=headers) as response:
        assert (response.status, await response.json()) == (200, {"status": "received"})

    await stack.reaches(id, "completed")


async def test_headers_that_are_not_utf8_are_stored(stack):
    reader, writer = await asyncio.open_connection("127.0.0.1", stack.services["ingest"].port)
    writer.write(
        b"POST /v1/webhooks/elevenlabs HTTP/1.1\r\nHost: x\r\nContent-Length: 2\r\n"
        b"ElevenLabs-Signature: t=1,v0=\xff\r\nContent-Encoding: \xfe\r\n\r\n{}"
    )
    assert b" 200 " in await reader.readline()
    writer.close()

    assert await stack.verdicts(1) == ["rejected"]
    assert await stack.value("SELECT signature FROM receipts") == b"t=1,v0=\xff"


async def test_past_the_limit_the_answer_is_413_and_memory_is_bounded(make_stack, tmp_path):
    stack = await make_stack(services=[])
    url, port = stack.settings.database_url.get_secret_value(), free_port()

    async def endless():
        for _ in range(1024):
            yield bytes(MIB)

    with Earmark(tmp_path, EARMARK_DATABASE_URL=url).start(
        "serve", "ingest", "--port", port
    ) as run:
        await until(lambda: accepts_connections(port), 60)
        ingest = psutil.Process(run.process.pid)
        before = peak = ingest.memory_info().rss
        for headers in ({}, {"Content-Length": str(1024 * MIB)}):
            target = f"http://127.0.0.1:{port}/v1/webhooks/elevenlabs"
            post = asyncio.ensure_future(stack.http.post(target, data=endless(), headers=headers))
            while not (await asyncio.wait([post], timeout=0.01))[0]:
                peak = max(peak, ingest.memory_info().rss)
            async with post.result() as response:
                assert response.status == 413
                assert "128 MiB" in (await response.json())["detail"]

    assert peak - before < 300 * MIB
    assert await stack.value("SELECT count(*) FROM receipts") == 0


async def test_past_the_budget_in_flight_the_answer_is_503(make_stack, provider, monkeypatch):
    monkeypatch.setattr(webhook, "BYTES_IN_FLIGHT", 100_000)
    await make_stack(services=["ingest"])

    assert await provider.deliver(bytes(100_001)) == 503
    assert await provider.deliver(bytes(100_000)) == 200
