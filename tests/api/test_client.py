import asyncio
from uuid import uuid4

import pytest
from aiohttp import web

from earmark.client import ApiError, Client, Unreachable
from earmark.stack.ports import free_port
from earmark_api.http.backend import BACKEND
from earmark_core.errors import EarmarkError
from earmark_core.storage import StorageUnavailable
from tests.api.harness import transcript_of, wav


@pytest.fixture
async def client(api, alice):
    async with Client(api.url + "/", alice.token) as client:
        yield client


@pytest.fixture
def file(tmp_path):
    (tmp_path / "речь.wav").write_bytes(wav(100))
    return tmp_path / "речь.wav"


async def test_a_recording_goes_all_the_way_through_the_client(api, client, file):
    progress = []
    recording = await client.upload(file, external_id="a&b", on_progress=progress.append)
    transcription = await client.request_transcription(recording.id, metadata={"a": None})
    ending = asyncio.create_task(client.wait(transcription.id))
    await api.complete({"id": str(transcription.id)}, transcript_of("Hello there."))

    assert (recording.filename, recording.external_id) == ("речь.wav", "a&b")
    assert len(progress) > 1 and progress[-1] == recording.size_bytes == file.stat().st_size
    assert ((await ending).status, (await ending).metadata) == ("completed", {"a": None})
    assert (await client.transcript(transcription.id)).text == "Hello there."
    assert (await client.export(transcription.id, "text")).strip() == "Hello there."
    assert [entry.type for entry in await client.history(transcription.id)] == ["requested"]
    assert (await client.transcriptions(status="completed")).items == [await ending]
    assert [each.text for each in await client.sentences(transcription.id)] == ["Hello there."]
    assert [each.text for each in await client.paragraphs(transcription.id)] == ["Hello there."]
    (hit,) = (await client.search("there")).items
    assert hit.matches == await client.find(transcription.id, "there")
    assert (await client.recording(recording.id)).audio_url
    await client.delete_recording(recording.id)
    assert (await client.recordings()).items == []


async def test_a_refusal_is_raised_in_the_apis_own_words(client):
    with pytest.raises(ApiError, match=r"^priority: ") as raised:
        await client.request_transcription(uuid4(), priority=101)

    assert (raised.value.status, raised.value.errors[0].field) == (422, "priority")


async def test_an_upload_is_sent_again_after_a_503(api, client, file, monkeypatch):
    storage = api.service.app[BACKEND].storage

    async def fail_once(*_):
        monkeypatch.undo()
        raise StorageUnavailable

    monkeypatch.setattr(storage, "put", fail_once)

    await client.upload(file)

    assert [path.read_bytes() for path in api.stored_files()] == [file.read_bytes()]


async def test_a_wrong_address_or_file_is_one_clear_line(client, serve, tmp_path):
    async def page(_):
        return web.Response(text="<html>")

    async with Client(f"http://127.0.0.1:{free_port()}", "token", retries=1) as nobody:
        with pytest.raises(Unreachable, match="does not answer"):
            await nobody.recordings()
    async with Client(await serve(page), "token") as stranger:
        with pytest.raises(EarmarkError, match="as Earmark's API"):
            await stranger.recordings()
    with pytest.raises(EarmarkError, match="must look like"):
        Client("localhost:8080", "token")
    with pytest.raises(EarmarkError, match="cannot be read"):
        await client.upload(tmp_path / "missing.wav")
