import asyncio
import inspect
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

import earmark.client
import earmark_client
from earmark_client import ApiError, Client, NotTranscribed, SyncClient
from tests.support.waiting import until


def test_both_names_give_the_same_classes():
    for name in earmark.client.__all__:
        assert getattr(earmark.client, name) is getattr(earmark_client, name)


def test_the_synchronous_client_has_every_method():
    def methods(cls):
        return {name for name, _ in inspect.getmembers(cls, callable) if name[0] != "_"}

    assert methods(Client) - methods(SyncClient) == {"parse", "socket"}


async def test_a_file_and_a_url_are_transcribed_with_no_session_open(make_stack, file):
    stack = await make_stack(allowed_networks=["127.0.0.1/32"])
    client = Client(stack.url(), stack.token())
    (app := web.Application()).router.add_static("/", file.parent)

    of_file = await client.transcribe(str(file), language="de", metadata={"n": 1})
    async with Server(app) as site:
        of_url = await client.transcribe(str(site.make_url(f"/{file.name}")))

    _, first = [each async for each in client.each(client.transcriptions, limit=1)]
    assert of_file.text == of_url.text != ""
    assert (first.options.language, first.metadata) == ("de", {"n": 1})
    with pytest.raises(TypeError, match="lang"):
        await client.transcribe(file, lang="de")


async def test_threads_share_a_synchronous_client_which_leaves_none_behind(stack, file):
    def work():
        client = SyncClient(stack.url(), stack.token())
        with client, ThreadPoolExecutor(3) as pool:
            texts = [each.text for each in pool.map(client.transcribe, [file] * 3)]
        with pytest.raises(ApiError, match="limit"):
            client.recordings(limit=0)
        return texts, list(client.each(client.recordings, limit=2))

    texts, recordings = await asyncio.to_thread(work)

    assert all(texts) and len({each.id for each in recordings}) == 3
    assert "earmark-client" not in [thread.name for thread in threading.enumerate()]


async def test_a_wait_ends_at_its_timeout_or_with_the_job(make_stack, file):
    stack = await make_stack(services=["api"])
    client = Client(stack.url(), stack.token())

    async def queued():
        return (await client.transcriptions(status="queued")).items

    waiting = asyncio.create_task(client.transcribe(file))
    await until(queued)
    await client.cancel((await queued())[0].id)
    with pytest.raises(NotTranscribed, match="is cancelled"):
        await waiting
    with pytest.raises(TimeoutError) as raised:
        await client.transcribe(file, timeout=0.01)

    assert str((await queued())[0].id) in str(raised.value)


async def test_a_backend_acts_for_its_users_and_sees_its_org(stack, file):
    async with Client(stack.url(), stack.token("backend", role="service")) as client:
        made = await client.create_api_key("app", user_id="bo")
        await Client(stack.url(), made.key).transcribe(file)
        transcript = await client.transcribe(file, user_id="ana", diarize=True)
        ana = client.for_user("ana")
        (job,) = (await ana.transcriptions()).items
        await ana.delete_audio(job.recording_id)
        await client.revoke_api_key(made.id)
        again = await ana.request_transcription(job.recording_id)
        everyones = await client.transcriptions(scope="org")
        usage = await client.usage(scope="org", group_by="user", since=date(2020, 1, 1))

        assert transcript.text and again.id == job.id
        assert [each.user_id for each in everyones.items] == ["ana", "bo"]
        assert {each.user_id: each.attempts for each in usage.items} == {"ana": 1, "bo": 1}
        assert (await ana.recording(job.recording_id)).audio_url is None
        assert (await client.api_keys()).items == []


async def test_the_synchronous_client_records_live(stack):
    client = SyncClient(stack.url(), stack.token())

    session = await asyncio.to_thread(client.record, [bytes(32000)] * 2, sample_rate=16000)

    assert (await asyncio.to_thread(client.recording, session.recording_id)).duration_seconds == 2


async def test_a_transcript_is_replaced(stack, file):
    async with Client(stack.url(), stack.token()) as client:
        await client.transcribe(file)
        (first,) = (await client.transcriptions()).items
        job = await client.request_transcription(first.recording_id, replace=True, diarize=True)

        assert (await client.wait(job.id)).options.diarize and job.id != first.id
