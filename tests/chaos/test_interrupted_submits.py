"""kickoff is killed or stopped in mid-submit, as a real process. All waits are the defaults."""

import asyncio
import os
import signal
import sys
from pathlib import Path

import pytest
from aiohttp import web

from earmark.client import Client
from earmark.stack.child import STOP_SECONDS
from earmark.stack.services import ServiceProcess
from tests.chaos.test_frozen import DEFAULTS, environment_of
from tests.support import audio
from tests.support.fake_elevenlabs import API_KEY, refuse
from tests.support.processes import Earmark
from tests.support.stack import silent_wav
from tests.support.stores import stack_folder
from tests.support.waiting import until

pytestmark = [pytest.mark.long, pytest.mark.timeout(400)]


async def test_an_upload_that_a_crash_cut_short_is_sent_again(make_stack, provider, tmp_path):
    stack = await make_stack(["api", "ingest", "supervisor"], **DEFAULTS)
    provider.reads_uploads.clear()
    # More than the sockets between them can hold.
    id = await stack.request(audio=silent_wav(4000))
    kickoff = ServiceProcess("kickoff", tmp_path, environment_of(stack.settings))
    try:
        await asyncio.to_thread(kickoff.start)
        await until(lambda: provider.uploads_begun, 120)
    finally:
        kickoff.kill()
    provider.reads_uploads.set()

    await stack.start("kickoff")

    assert (await stack.reaches(id, "completed", seconds=120))["attempts"] == 1
    assert len(provider.accepted) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="It finds a nameless file through /proc.")
async def test_a_frozen_extraction_is_taken_over_and_leaves_no_file_when_killed(
    make_stack, provider, tmp_path
):
    stack = await make_stack(["api", "ingest", "supervisor"], **DEFAULTS)
    id = await stack.request(audio=audio.video(audio.tone(200)))
    (scratch := tmp_path / "scratch").mkdir()
    environment = environment_of(stack.settings) | {"TMPDIR": str(scratch)}
    kickoff = ServiceProcess("kickoff", tmp_path, environment)

    def is_extracting():
        held = Path(f"/proc/{kickoff.pid}/fd").iterdir()
        return any(os.path.realpath(each).startswith(str(scratch)) for each in held)

    try:
        kickoff.launch()
        await until(is_extracting, 120)
        os.kill(kickoff.pid, signal.SIGSTOP)
        await stack.start("kickoff")

        await stack.reaches(id, "completed", seconds=120)
    finally:
        kickoff.kill()

    assert await stack.value("SELECT count(*) FROM history WHERE type = 'extracted'") == 1
    assert (len(provider.accepted), list(scratch.iterdir())) == (1, [])


async def test_work_flows_again_after_a_burst_of_504s(make_stack, provider):
    stack = await make_stack(max_active_per_user=8, **DEFAULTS)
    provider.script.extend([refuse(504)] * 8)
    for _ in range(8):
        await stack.request()
    await until(lambda: not provider.script, 120)
    other = stack.token(org="org-2")

    await stack.reaches(await stack.request(token=other), "completed", other, seconds=120)


async def test_up_waits_for_a_paid_call_as_long_as_the_drain(provider, tmp_path):
    async def slowly(provider, job):
        provider.accepted.append(job)
        # Longer than any other service is given to stop.
        await asyncio.sleep(STOP_SECONDS + 5)
        return web.json_response(job.result)

    provider.script.append(slowly)
    (file := tmp_path / "talk.wav").write_bytes(silent_wav())
    variables = {"ELEVENLABS_BASE_URL": provider.url, "ELEVENLABS_API_KEY": API_KEY}
    with stack_folder() as folder:
        earmark = Earmark(folder, EARMARK_BUS="postgres", EARMARK_DRAIN_SECONDS="120", **variables)
        with earmark.up() as up:
            token = earmark.output("token", "--user", "ana").strip()
            async with Client(earmark.api_url, token) as client:
                id = (await client.request_transcription((await client.upload(file)).id)).id
            await until(lambda: provider.accepted, 120)
            up.process.send_signal(signal.SIGTERM)
            await asyncio.to_thread(up.wait)

        with earmark.up():
            async with Client(earmark.api_url, token) as client:
                assert (await client.wait(id)).status == "completed"

    assert len(provider.accepted) == 1
