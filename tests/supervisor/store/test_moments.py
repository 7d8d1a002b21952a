"""A recorded moment is when the thing happened, however long its transaction had been open."""

from uuid import UUID

from earmark_core.records import ending
from earmark_supervisor.store.review import Reviewer
from tests.support.fake_elevenlabs import hold


async def test_an_attempt_fails_no_earlier_than_its_deadline(stack, provider):
    provider.default = hold
    id = await stack.request()
    await stack.job()
    await stack.stop("supervisor")
    reviewer = Reviewer(stack.settings, stack.services["api"].tracer)

    async with stack.database.transaction() as session:
        deadline = await stack.value(
            "UPDATE attempts SET provider_job_id = NULL,"
            " accepted_at = now() - make_interval(secs => timeout_seconds) RETURNING now()"
        )
        async with reviewer.reviewing(session, [UUID(id)]):
            pass

    assert await stack.value("SELECT failed_at FROM attempts WHERE number = 1") >= deadline


async def test_a_transcription_ends_no_earlier_than_it_was_requested(make_stack):
    stack = await make_stack(["api"])

    async with stack.database.transaction() as session:
        id = await stack.request()
        await ending.cancel(session, [UUID(id)], None, None)

    assert await stack.value("SELECT finished_at >= created_at FROM transcriptions")
