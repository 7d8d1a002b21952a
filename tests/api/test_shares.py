"""What one user may hold of the API, and that others do not notice when they hold it all."""

import asyncio
import os
import tracemalloc
from contextlib import AsyncExitStack

import aiohttp
import pytest

from earmark_api.events import sockets
from earmark_api.http import downloads
from earmark_api.http.shares import Turns
from earmark_api.recordings.intake import UPLOADS
from earmark_api.transcriptions.long_polls import LONG_POLLS
from earmark_api.transcripts.workers import Workers
from tests.api.harness import transcript_of, wav
from tests.support.waiting import until


async def long_transcript(api, user):
    """The path of one whose JSON is far more than a socket's buffers take."""
    transcription = await user.transcription()
    await api.complete(transcription, transcript_of(" ".join(f"w{n}." for n in range(80_000))))
    return f"/v1/transcriptions/{transcription['id']}/transcript"


@pytest.fixture
async def stalled(api):
    """Starts a download, and reads no more than its headers."""
    async with AsyncExitStack() as responses:

        async def start(user, path):
            url = api.url + path if path.startswith("/") else path
            headers = {"Authorization": f"Bearer {user.token}", "Accept-Encoding": "identity"}
            return await responses.enter_async_context(api.http.get(url, headers=headers))

        yield start


async def test_slow_readers_hold_less_memory_together_than_one_transcript(api, alice, stalled):
    path = await long_transcript(api, alice)
    whole = (await alice.get(path)).body
    tracemalloc.start()
    try:
        readers = await asyncio.gather(*(stalled(alice, path) for _ in range(8)))
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()

    assert held < len(whole)
    assert await readers[0].read() == whole


async def test_downloads_of_transcripts_and_audio_share_a_cap(api, alice, stalled):
    api.service.app[downloads.DOWNLOADS].most = 2
    path, bob = await long_transcript(api, alice), api.user("bob")
    recording = await alice.post("/v1/recordings", data=wav(seconds=1500))
    audio = (await alice.get(recording.headers["Location"]))["audio_url"]
    first, _ = await stalled(alice, path), await stalled(alice, audio)

    for target in (path, audio):
        assert (await alice.get(target)).is_problem(429, "too_many_downloads")
    bobs = await bob.get(f"/v1/recordings/{(await bob.recording())['id']}")
    assert (await bob.get(bobs["audio_url"])).body == wav()

    first.close()

    async def has_room():
        return (await alice.get(audio, headers={"Range": "bytes=0-3"})).body == b"RIFF"

    await until(has_room)


async def test_a_reader_that_stops_for_good_is_cut_off(api, alice, stalled, monkeypatch):
    monkeypatch.setattr(downloads, "STALL_SECONDS", 0.1)
    reader = await stalled(alice, await long_transcript(api, alice))

    await until(lambda: not api.service.app[downloads.DOWNLOADS]._held)

    with pytest.raises(aiohttp.ClientError):
        await reader.read()


async def test_long_polls_have_a_cap(api, alice):
    api.service.app[LONG_POLLS].cap.most = 2
    bob, waited_for = api.user("bob"), await alice.transcription()
    path = f"/v1/transcriptions/{waited_for['id']}"
    polls = [asyncio.create_task(alice.get(f"{path}?wait=30")) for _ in range(3)]

    assert (await next(asyncio.as_completed(polls))).is_problem(429, "too_many_long_polls")
    assert (await alice.get(path)).status == 200
    assert (await bob.get(f"/v1/transcriptions/{(await bob.transcription())['id']}?wait=1"))["id"]

    await api.fail(waited_for)
    assert sorted(answer.status for answer in await asyncio.gather(*polls)) == [200, 200, 429]


async def test_sockets_have_a_cap(make_api, monkeypatch):
    monkeypatch.setattr(sockets, "MOST_SOCKETS", 1)
    api = await make_api()

    def socket_of(name):
        return api.http.ws_connect(f"{api.url}/ws", params={"token": api.user(name).token})

    async with socket_of("alice"), socket_of("bob"):
        with pytest.raises(aiohttp.WSServerHandshakeError, match="429"):
            await socket_of("alice")


async def test_a_users_uploads_wait_for_their_own_and_for_nobody_elses(api, alice):
    turns = api.service.app[UPLOADS]
    async with AsyncExitStack() as under_way:
        for _ in range(turns._each):
            await under_way.enter_async_context(turns.taking(("acme", "alice")))
        waiting = asyncio.create_task(alice.recording())

        await api.user("bob").recording()
        assert not waiting.done()
    await waiting


async def test_a_crowd_that_asks_for_the_same_export_costs_one_run():
    async with Workers() as workers:
        same = await asyncio.gather(*(workers.run_for("a", os.urandom, 16) for _ in range(5)))

        assert len(set(same)) == 1
        assert len(await workers.run_for("a", os.urandom, 8)) == 8


async def test_a_backlog_is_never_ahead_of_another_user():
    turns, order = Turns(each=1, in_all=1), []

    async def work(user):
        async with turns.taking(user):
            order.append(user)
            await asyncio.sleep(0)

    await asyncio.gather(*map(work, "aaaab"))

    assert "".join(order) == "abaaa"
