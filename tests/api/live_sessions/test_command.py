"""`earmark live`, as a process, against services in the test's own."""

import asyncio
import signal
from asyncio.subprocess import PIPE

import pytest

from tests.api.live_sessions.recorder import Recorder, noise, samples_in
from tests.support.fake_elevenlabs import transcript_of
from tests.support.processes import EARMARK, Earmark
from tests.support.stack import silent_wav
from tests.support.waiting import until


@pytest.fixture
async def launch(make_stack, tmp_path):
    stack = await make_stack(live_captions_grace_seconds=0)
    stack.provider.transcript = transcript_of("Ask not.")
    earmark = Earmark(tmp_path, EARMARK_URL=stack.url(), EARMARK_TOKEN=stack.token())

    async def launch(*arguments):
        pipes = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
        command = *EARMARK, "live", *map(str, arguments)
        return await asyncio.create_subprocess_exec(*command, env=earmark.environment, **pipes)

    launch.stack = stack
    return launch


async def the_session(stack):
    return Recorder(stack, await stack.value("SELECT id::text FROM live_sessions"))


async def test_a_file_is_played_and_its_transcript_printed(launch, tmp_path):
    (tmp_path / "talk.wav").write_bytes(silent_wav(0.5))

    stdout, stderr = await (await launch(tmp_path / "talk.wav")).communicate()

    assert stdout == b"Ask not.\n", stderr
    session = await (await the_session(launch.stack)).get()
    assert (session["filename"], session["duration_seconds"]) == ("talk.wav", 0.5)


async def test_ctrl_c_keeps_what_came_on_standard_input_after_its_wav_header(launch):
    process, audio = await launch("-"), b"".join(noise(5, size=1600))
    process.stdin.write(silent_wav(0) + audio)
    await until(lambda: launch.stack.value("SELECT size_bytes = 8000 FROM live_sessions"), 120)

    process.send_signal(signal.SIGINT)

    assert await process.stdout.read() == b"Ask not.\n", await process.stderr.read()
    assert await process.wait() == 0
    live = await the_session(launch.stack)
    assert (await live.get())["sample_rate"] == 8000
    assert samples_in(await live.recorded()) == audio


async def test_input_that_is_not_pcm_is_refused(launch):
    _, stderr = await (await launch("-")).communicate(b"fLaC and so on")

    assert stderr == b"earmark: Standard input is not raw PCM. Give the file's name instead.\n"
