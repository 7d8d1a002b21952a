"""Large files, through a relay that stands for a bad network or an earlier release."""

import hashlib
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

from earmark_client import ApiError, Client, EarmarkError, uploading


@pytest.fixture
async def stack(make_stack):
    return await make_stack(services=["api"])


@pytest.fixture(autouse=True)
def _every_file_is_large(monkeypatch, file):
    monkeypatch.setattr(uploading, "RESUMABLE_FROM_BYTES", 1)
    monkeypatch.setattr(uploading, "PIECE_BYTES", file.stat().st_size // 4 + 1)


@asynccontextmanager
async def through_a_relay(stack, lose_answers_to=(), has_tus=True):
    """Loses the answer to every other request of some methods. Gives a client, and what it sent."""
    sent = []

    async def relay(request):
        if not has_tus and request.path.startswith("/v1/uploads"):
            raise web.HTTPNotFound
        sent.append((request.method, len(body := await request.read())))
        url, headers = stack.url() + request.raw_path, request.headers
        async with stack.http.request(request.method, url, data=body, headers=headers) as answer:
            body = await answer.read()
        is_odd = sum(method == request.method for method, _ in sent) % 2
        if request.method in lose_answers_to and is_odd:
            request.transport.abort()
        return web.Response(status=answer.status, body=body, headers=answer.headers)

    (app := web.Application()).router.add_route("*", "/{path:.*}", relay)
    async with Server(app) as server, Client(str(server.make_url("")), stack.token()) as client:
        yield client, sent


async def test_lost_answers_send_no_byte_twice(stack, file):
    async with through_a_relay(stack, ["POST", "PATCH"]) as (client, sent):
        recording = await client.upload(file, external_id="a,b")

    assert recording.sha256 == hashlib.sha256(file.read_bytes()).hexdigest()
    assert (recording.filename, recording.external_id) == (file.name, "a,b")
    assert sum(size for method, size in sent if method == "PATCH") == recording.size_bytes
    assert await stack.value("SELECT count(*) FROM uploads") == 1


async def test_a_server_without_tus_gets_one_request_and_one_recording(stack, file):
    async with through_a_relay(stack, ["POST"], has_tus=False) as (client, sent):
        recording = await client.upload(file)

        assert [each.id for each in (await client.recordings()).items] == [recording.id]
    assert sent[:2] == [("POST", recording.size_bytes)] * 2


async def test_another_client_resumes_with_the_same_file_only(stack, file, tmp_path):
    url = await Client(stack.url(), stack.token()).start_upload(file)
    (other := tmp_path / "other.wav").write_bytes(b"short")
    later = Client(stack.url(), stack.token())

    with pytest.raises(EarmarkError, match="this file has 5"):
        await later.resume_upload(url, other)
    first, again = await later.resume_upload(url, file), await later.resume_upload(url, file)

    assert first.id == again.id


async def test_a_refusal_keeps_its_reason_when_its_answer_is_lost(stack, tmp_path):
    (text := tmp_path / "notes.wav").write_text("This is no audio.")
    async with through_a_relay(stack, ["PATCH"]) as (client, _):
        with pytest.raises(ApiError) as raised:
            await client.upload(text)

    direct = await stack.call("POST", "/v1/recordings", data=text.read_bytes())
    assert raised.value.code == (await direct.json())["code"]
