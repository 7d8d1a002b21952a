"""Posts to ingest that nobody signed, or signed wrongly, push no real webhook out."""

import asyncio
import json
import time

import pytest

from earmark_ingest import in_flight, webhook
from tests.support.fake_elevenlabs import hold, signed
from tests.support.waiting import until

KIB = 2**10
FORGED = {"ElevenLabs-Signature": f"t={int(time.time())},v0={'0' * 64}"}
strangers = pytest.mark.parametrize("headers", [{}, FORGED], ids=["unsigned", "forged"])


@pytest.fixture
async def unfinished():
    """Posts all of a body but its last byte, and gives the task that awaits the status line."""
    writers = []

    async def post(stack, size, headers):
        reader, writer = await asyncio.open_connection("127.0.0.1", stack.services["ingest"].port)
        writers.append(writer)
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        head = f"POST /v1/webhooks/elevenlabs HTTP/1.1\r\nHost: x\r\n{lines}"
        writer.write(f"{head}Content-Length: {size + 1}\r\n\r\n".encode() + bytes(size))
        await writer.drain()
        return asyncio.create_task(reader.readline())

    yield post
    for writer in writers:
        writer.close()


@strangers
@pytest.mark.parametrize(("size", "count"), [(500 * KIB, 9), (1, 21)], ids=["bytes", "bodies"])
async def test_slow_posts_that_fill_ingest_make_way_for_a_webhook(
    make_stack, provider, unfinished, monkeypatch, headers, size, count
):
    monkeypatch.setattr(webhook, "BYTES_IN_FLIGHT", 4000 * KIB)
    monkeypatch.setattr(in_flight, "MEMORY_BYTES", 0)
    monkeypatch.setattr(in_flight, "MOST_BODIES", 20)
    stack = await make_stack(services=["ingest"])
    answers = [await unfinished(stack, size, headers) for _ in range(count)]
    assert b" 503 " in await next(asyncio.as_completed(answers))
    body = bytes(range(256)) * KIB

    assert await provider.deliver(body) == 200
    assert await stack.column("SELECT body FROM receipts") == [body]


async def test_bodies_that_overflow_to_disk_are_all_stored_whole(make_stack, provider, monkeypatch):
    monkeypatch.setattr(in_flight, "MEMORY_BYTES", 100 * KIB)
    stack = await make_stack(services=["ingest"])
    bodies = [bytes([n]) * 300 * KIB for n in range(12)]

    assert set(await asyncio.gather(*map(provider.deliver, bodies))) == {200}
    assert sorted(await stack.column("SELECT body FROM receipts")) == bodies


@strangers
async def test_webhooks_rejected_under_a_wrong_secret_outlast_a_flood(
    make_stack, provider, headers
):
    stack = await make_stack(stray_receipt_max_bytes=30_000)
    provider.default = hold
    for _ in range(3):
        await stack.request()
    await stack.job(3)
    named, bare, strangers_own = provider.accepted
    real = [
        json.dumps(each).encode() for each in (named.webhook(), bare.webhook(webhook_metadata=None))
    ]
    for body in real:
        await provider.deliver(body, headers=signed(body, "the-new-secret"))

    for _ in range(8):
        await provider.deliver(bytes(10_000), headers=headers)
        await provider.deliver(strangers_own.webhook(padding="x" * 10_000), headers=headers)

    await until(lambda: stack.value("SELECT count(*) <= 4 AND every(verdict > '') FROM receipts"))
    assert set(real) <= set(await stack.column("SELECT body FROM receipts"))
