import asyncio

import numpy as np
import psutil
import pytest

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from tests.engine.harness import eventually
from tests.support import audio

pytestmark = pytest.mark.long

SAMPLE = SAMPLE_PATH.read_bytes()


@pytest.fixture(scope="module")
def long_talk():
    """More than any of these tests waits for."""
    return audio.encode(np.tile(audio.speech(), 200))


async def at_work(worker):
    async def reading_audio():
        return any(file.path.endswith("/audio") for file in worker.open_files())

    await eventually(reading_audio)


async def ended(worker):
    async def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    await eventually(gone)


async def text_by_webhook(peer, accepted):
    return (await peer.hook_for(accepted)).json["data"]["transcription"]["text"]


async def test_the_worker_starts_no_process_of_its_own(engine):
    status, _ = await engine.submit(SAMPLE)
    assert status == 200
    assert engine.worker.children() == []


async def test_kill_9_loses_neither_an_accepted_job_nor_an_unsent_webhook(engine, peer):
    peer.refusing = True
    unsent = await engine.accept(b"")
    await peer.hook_for(unsent, taken=False)
    worker = engine.worker
    worker.suspend()
    unfinished = await engine.accept(SAMPLE)

    engine.kill()
    worker.resume()
    await ended(worker)
    peer.refusing = False
    await engine.start()

    assert await text_by_webhook(peer, unfinished) == SAMPLE_TEXT
    assert "empty" in (await peer.hook_for(unsent)).json["error_message"]


async def test_a_job_outlives_a_crash_of_whisper(engine, peer):
    worker = engine.worker
    worker.suspend()
    accepted = await engine.accept(SAMPLE)
    worker.kill()
    assert await text_by_webhook(peer, accepted) == SAMPLE_TEXT


async def test_deleting_a_job_under_way_frees_the_model_for_the_next(engine, peer, long_talk):
    long_job = await engine.accept(long_talk)
    next_job = await engine.accept(SAMPLE)
    await at_work(engine.worker)
    status, answer = await engine.transcript(long_job)
    assert (status, answer["detail"]["code"]) == (404, "transcript_not_ready")
    assert 0 <= answer["detail"]["progress"] < 1
    assert "progress" not in (await engine.transcript(next_job))[1]["detail"]

    assert (await engine.transcript(long_job, "DELETE"))[0] == 200

    assert await text_by_webhook(peer, next_job) == SAMPLE_TEXT
    assert not (engine.jobs / long_job["transcription_id"]).exists()
    assert not any(long_job["request_id"].encode() in hook.body for hook in peer.hooks)


async def test_sigterm_does_not_wait_for_a_transcription(engine, peer, long_talk):
    worker = engine.worker
    waiting = asyncio.create_task(engine.submit(long_talk))
    await at_work(worker)
    accepted = await engine.accept(SAMPLE)

    engine.process.terminate()

    assert (await waiting)[0] == 503
    assert await asyncio.to_thread(engine.process.wait) == 0
    assert not worker.is_running()
    await engine.start()
    assert await text_by_webhook(peer, accepted) == SAMPLE_TEXT
