"""What grows is pruned, and what is erased stays erased."""

import json

from tests.support.fake_elevenlabs import hold
from tests.support.waiting import until


async def test_strangers_receipts_are_pruned_by_size_oldest_first(make_stack, provider):
    stack = await make_stack(stray_receipt_max_bytes=25_000)
    await stack.reaches(await stack.request(), "completed")

    for letter in b"abcde":
        await provider.deliver(bytes([letter]) * 10_000, headers={})

    await until(lambda: stack.value("SELECT count(*) = 3 AND every(verdict > '') FROM receipts"))
    kept = await stack.column("SELECT substr(body, 1, 1) FROM receipts ORDER BY id")
    assert kept == [b"{", b"d", b"e"]


async def test_receipts_are_pruned_by_age_and_the_transcript_stays(make_stack, provider):
    a_second = 1 / 86400
    stack = await make_stack(stray_receipt_retention_days=a_second)
    id = await stack.request()
    await stack.reaches(id, "completed")

    await provider.deliver(b"{}", headers={})
    await until(lambda: stack.value("SELECT count(*) = 1 FROM receipts"))
    await stack.stop("supervisor")
    await stack.start("supervisor", receipt_retention_days=a_second)

    await until(lambda: stack.value("SELECT count(*) = 0 FROM receipts"))
    assert await stack.text(id) == "Hello from the stand-in."


async def test_a_recording_deleted_during_its_submit_leaves_no_copy_and_then_no_row(
    stack, provider
):
    recording = await stack.upload()

    async def deleted_meanwhile(provider, job):
        await stack.call("DELETE", f"/v1/recordings/{recording['id']}")
        return await hold(provider, job)

    provider.default = deleted_meanwhile
    await stack.request(recording)

    job = await stack.job()
    assert await until(lambda: provider.deleted) == [job.id]
    await provider.deliver(job.webhook())
    assert await stack.verdicts(1) == ["erased"]
    assert await stack.value("SELECT body FROM receipts") is None
    await until(lambda: provider.deleted == [job.id, job.id])

    await stack.value("UPDATE recordings SET deleted_at = now() - interval '31 days'")
    await until(lambda: stack.value("SELECT count(*) = 0 FROM recordings"))
    for table in ("transcriptions", "attempts", "history"):
        assert await stack.value(f"SELECT count(*) FROM {table}") == 0


async def test_a_rejected_webhook_goes_with_the_recording_that_it_names(stack, provider):
    provider.default = hold
    doomed = await stack.upload()
    await stack.request(doomed)
    job = await stack.job()
    await stack.request()
    bystander = await stack.job(2)
    for each in (job, bystander):
        await provider.deliver(each.webhook(), secret="another-secret")
    assert await stack.verdicts(2) == ["rejected", "rejected"]

    await stack.call("DELETE", f"/v1/recordings/{doomed['id']}")
    late = job.webhook(webhook_metadata=json.dumps(job.metadata))
    await provider.deliver(late, secret="another-secret")

    await until(lambda: stack.value("SELECT count(*) = 1 FROM receipts"))
    assert bystander.request_id.encode() in await stack.value("SELECT body FROM receipts")
