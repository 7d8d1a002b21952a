from types import SimpleNamespace

from earmark.terminal import bar
from earmark_kickoff.progress import record_progress
from earmark_kickoff.providers.interface import Pending
from tests.api.console import scenes
from tests.engine.harness import eventually


async def test_the_engines_progress_reaches_the_transcription(stack):
    async def poll(job_id):
        return Pending(queued=False, progress=0.25)

    async def shown():
        await record_progress(stack.database, "elevenlabs", SimpleNamespace(poll=poll))
        return (await stack.json("GET", f"/v1/transcriptions/{id}"))["progress"]

    id, _ = await scenes.held(stack)
    assert bar(await eventually(shown), width=4) == "█░░░ 25%"
