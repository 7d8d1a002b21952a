import asyncio
import hashlib
import io

import pytest
from tusclient.client import TusClient

from earmark_api.http.backend import BACKEND
from earmark_api.service import start
from earmark_api.uploads import finishing, parts
from earmark_core.runtime.service import running
from earmark_core.settings import Settings
from earmark_core.storage import StorageUnavailable
from tests.api.uploads.tus import TUS, begun, head, noise, offset_of, send, send_partly
from tests.support.waiting import until

AUDIO = noise(60)
HALF = len(AUDIO) // 2


async def is_stored_whole(api, path):
    upload = await api.holding(None).get(path)
    assert upload["status"] == "completed", upload.body
    recording = await api.user().get(f"/v1/recordings/{upload['recording_id']}")
    assert recording["sha256"] == hashlib.sha256(AUDIO).hexdigest()
    assert (await api.holding(None).get(recording["audio_url"])).body == AUDIO
    assert await api.value("SELECT count(*) FROM recordings") == 1
    return recording.json


async def part_keys(api):
    rows = await api.database.fetch("SELECT id FROM upload_parts")
    return [f"uploads/{row['id']}" for row in rows]


async def are_erased(api, keys):
    assert keys and not await part_keys(api)
    return not any([await api.service.app[BACKEND].storage.size(key) for key in keys])


@pytest.mark.usefixtures("on_each_store")
async def test_tuspy_resumes_a_cut_upload_after_a_restart(api_settings, attach):
    settings = Settings(**api_settings)
    async with running("api", start, settings) as service:
        api = await attach(service.port, settings, service)
        client = TusClient(f"{api.url}/v1/uploads", {"Authorization": f"Bearer {api.user().token}"})
        metadata = {"filename": "Größe.wav", "filetype": "audio/wav", "external_id": "x"}
        first = client.uploader(file_stream=io.BytesIO(AUDIO), chunk_size=99_999, metadata=metadata)
        await asyncio.to_thread(first.upload_chunk)
        path = first.url.removeprefix(api.url)
        _, cut = await send_partly(api, path, 99_999, AUDIO[99_999:HALF], len(AUDIO) - 99_999)
        await until(lambda: api.value("SELECT count(*) = 2 FROM upload_parts"))
        cut.close()
        await until(lambda: api.value("SELECT received_bytes > 99999 FROM uploads"))

    async with running("api", start, settings, port=service.port) as service:
        api = await attach(service.port, settings, service)
        keys = await part_keys(api)

        def resume():
            without_token = TusClient(client.url)
            second = without_token.uploader(file_stream=io.BytesIO(AUDIO), url=first.url)
            resumed_at = second.offset
            second.upload()
            return resumed_at

        assert 99_999 < await asyncio.to_thread(resume) <= HALF
        recording = await is_stored_whole(api, path)
        assert (recording["filename"], recording["external_id"]) == ("Größe.wav", "x")
        assert await are_erased(api, keys)
        assert await api.value("SELECT metadata FROM uploads") is None


@pytest.mark.usefixtures("on_each_store")
async def test_a_request_that_hangs_has_its_bytes_kept_and_does_not_block_another_replica(
    make_api, monkeypatch
):
    monkeypatch.setattr(parts, "PART_SECONDS", 0.05)
    one, other = await make_api(), await make_api()
    path = await begun(one.user(), len(AUDIO))
    reader, hanging = await send_partly(one, path, 0, AUDIO[:HALF], len(AUDIO))
    await until(lambda: one.value("SELECT received_bytes = $1 FROM uploads", HALF))

    assert (await send(other, path, HALF, AUDIO[HALF:-9])).status == 204
    hanging.write(bytes(1000))
    assert b" 409 " in await reader.readline()
    hanging.close()
    assert (await send(one, path, len(AUDIO) - 9, AUDIO[-9:])).status == 204
    await is_stored_whole(other, path)
    assert not await part_keys(one)


async def test_of_requests_that_race_one_wins_and_makes_one_recording(api, alice, monkeypatch):
    monkeypatch.setattr(parts, "PART_BYTES", 100_000)
    path = await begun(alice, len(AUDIO))

    answers = await asyncio.gather(*(send(api, path, 0, AUDIO) for _ in range(4)))

    assert sorted(answer.status for answer in answers) == [204, 409, 409, 409]
    await is_stored_whole(api, path)
    assert len(api.stored_files()) == 1
    assert (await send(api, path, len(AUDIO), b"")).status == 204


async def test_a_whole_upload_that_could_not_be_stored_is_finished_unasked_and_once(
    make_api, monkeypatch
):
    one, other = await make_api(), await make_api()
    path = await begun(one.user(), len(AUDIO))

    def fail(key):
        raise StorageUnavailable

    monkeypatch.setattr(one.service.app[BACKEND].storage, "stream", fail)
    assert (await send(one, path, 0, AUDIO)).is_problem(503, "unavailable")
    monkeypatch.undo()
    (upload,) = await one.database.fetch("UPDATE uploads SET expires_at = now() RETURNING *")
    await finishing.sweep(other.service.app[BACKEND])
    assert (await other.holding(None).get(path))["status"] == "processing"

    await one.database.fetch("UPDATE uploads SET leased_until = now()")
    # The first replica was only frozen, and goes on as well.
    await asyncio.gather(
        finishing.finish_abandoned(other.service.app),
        finishing.finish(one.service.app, upload),
        return_exceptions=True,
    )
    await is_stored_whole(other, path)
    assert len(one.stored_files()) == 1


@pytest.mark.usefixtures("on_each_store")
@pytest.mark.parametrize("ending", ["expired", "deleted"])
async def test_an_upload_that_is_given_up_leaves_no_bytes_and_no_name(api, alice, ending):
    path = await begun(alice, len(AUDIO), filename="private.wav")
    await send(api, path, 0, AUDIO[:HALF])
    await finishing.sweep(api.service.app[BACKEND])
    assert await offset_of(api, path) == HALF
    keys = await part_keys(api)

    if ending == "deleted":
        assert (await api.holding(None).delete(path, headers=TUS)).status == 204
    else:
        await api.database.fetch("UPDATE uploads SET expires_at = now()")
        assert (await head(api, path)).status == 404
        await finishing.sweep(api.service.app[BACKEND])

    assert (await send(api, path, HALF, AUDIO[HALF:])).is_problem(404, "not_found")
    assert await are_erased(api, keys)
    assert await api.value("SELECT count(*) FROM uploads") == 0


async def test_a_part_that_the_store_lost_makes_no_recording(api, alice):
    path = await begun(alice, len(AUDIO))
    await send(api, path, 0, AUDIO[:HALF])
    api.stored_files()[0].unlink()

    assert (await send(api, path, HALF, AUDIO[HALF:])).is_problem(410, "gone")
    assert not api.stored_files()


async def test_an_upload_is_erased_with_its_recording(api, alice):
    path = await begun(alice, len(AUDIO))
    await send(api, path, 0, AUDIO)

    await alice.delete(f"/v1/recordings/{(await alice.get(path))['recording_id']}")

    assert (await alice.get(path)).is_problem(404, "not_found")
