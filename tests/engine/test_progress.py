from types import SimpleNamespace

from earmark.terminal import bar
from earmark_kickoff.progress import record_progress
from earmark_kickoff.providers.interface import Pending
from tests.api.console import scenes
from tests.engine.harness import eventually
from tests.support.fake_elevenlabs import hold


async def test_the_engines_progress_reaches_the_transcription_and_ends_with_its_attempt(stack):
    async def poll(job_id):
        return Pending(queued=False, progress=0.25)

    async def shown():
        await record_progress(stack.database, "elevenlabs", SimpleNamespace(poll=poll))
        return (await stack.json("GET", f"/v1/transcriptions/{id}"))["progress"]

    id, job = await scenes.held(stack)
    assert bar(await eventually(shown), width=4) == "█░░░ 25%"

    stack.provider.script.append(hold)
    await stack.provider.deliver(job.failure("It went wrong."))
    await stack.job(2)
    assert (await stack.json("GET", f"/v1/transcriptions/{id}"))["progress"] is None
