"""The API with the other services behind it."""

from earmark.client import Client
from tests.support.fake_elevenlabs import hold
from tests.support.waiting import until

LEFT = """
SELECT (SELECT count(*) FROM transcripts)
     + (SELECT count(*) FROM cleanups WHERE provider IS NULL)
     + (SELECT count(*) FROM receipts WHERE body IS NOT NULL)
"""


async def nothing_is_left(stack, job):
    async def erased():
        return job.id in stack.provider.deleted and not await stack.value(LEFT)

    await until(erased)
    return not any(path.is_file() for path in stack.settings.data_dir.rglob("*"))


async def test_what_the_supervisor_stores_is_found_and_analysed(stack):
    id = await stack.request()

    async with Client(stack.url(), stack.token()) as client:
        assert (await client.wait(id)).status == "completed"
        (hit,) = (await client.search("from the stand-in")).items
        analysis = await client.analysis(id)

    assert (str(hit.transcription_id), hit.matches[0].start) == (id, 0.5)
    assert analysis.words_per_minute > 0


async def test_deleting_erases_the_audio_the_receipt_and_the_providers_copy(stack):
    done = await stack.reaches(await stack.request(), "completed")

    await stack.call("DELETE", f"/v1/recordings/{done['recording_id']}")

    assert await nothing_is_left(stack, await stack.job())


async def test_a_webhook_after_the_deletion_brings_nothing_back(stack, provider):
    provider.default = hold
    recording = await stack.upload()
    id = await stack.request(recording)
    job = await stack.job()
    await stack.call("DELETE", f"/v1/recordings/{recording['id']}")
    await nothing_is_left(stack, job)
    provider.deleted.clear()

    assert await provider.deliver(job.webhook()) == 200

    assert await stack.verdicts(1) == ["erased"]
    assert await nothing_is_left(stack, job)
    assert (await stack.call("GET", f"/v1/transcriptions/{id}/transcript")).status == 404
