"""`live` and the engine as real processes, killed and frozen in mid-session."""

import os
import signal
from contextlib import ExitStack

import numpy as np
import pytest

from earmark.sample import SAMPLE_TEXT
from earmark.stack.services import ServiceProcess
from tests.live.captions.stored import Stored
from tests.support.audio import browser_webm, quiet, speech, words
from tests.support.fake_elevenlabs import API_KEY
from tests.support.fake_realtime import saying
from tests.support.processes import LIGHT_ENGINE
from tests.support.waiting import until

pytestmark = pytest.mark.long


@pytest.fixture
def launch(database_url, realtime, tmp_path):
    environment = os.environ | LIGHT_ENGINE
    environment |= {
        "EARMARK_BUS": "postgres",
        "EARMARK_DATABASE_URL": database_url,
        "EARMARK_DATA_DIR": str(tmp_path),
        "EARMARK_ENGINE_API_KEY": API_KEY,
        "ELEVENLABS_API_KEY": API_KEY,
        "ELEVENLABS_BASE_URL": realtime.url,
    }
    with ExitStack() as exits:

        async def launch(service, port=None):
            process = ServiceProcess(service, tmp_path, environment, port)
            exits.callback(process.kill)
            process.launch()
            await until(process.is_ready, 120)
            return process

        yield launch


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
async def test_a_holder_is_replaced_and_no_segment_is_missing_or_doubled(
    make_stack, launch, realtime, fate
):
    stack = await make_stack([], elevenlabs_base_url=realtime.url)
    holder = await launch("live")
    session = await Stored.start(stack, "container")
    audio = browser_webm(saying(*range(8)))
    third = len(audio) // 3
    await session.send(audio[:third])
    await session.has(2)
    realtime.answering.clear()
    commits = realtime.commits
    await session.send(audio[third : 2 * third])
    await until(lambda: realtime.commits > commits)
    os.kill(holder.pid, fate)
    realtime.answering.set()
    assert await session.value("captions_due_at < now() + '25 s'")

    await stack.start("live")
    await session.has(5, seconds=60)
    if fate == signal.SIGSTOP:
        os.kill(holder.pid, signal.SIGCONT)
        await until(lambda: realtime.calls[0].socket.closed)
        assert holder.is_ready()
    await session.send(audio[2 * third :])
    assert await session.finish() == [f"w{number}" for number in range(8)]
    assert len(realtime.calls) == 2


async def test_the_engine_is_killed_and_no_segment_is_missing_or_doubled(make_stack, launch):
    engine = await launch("engine")
    stack = await make_stack(
        ["live"], providers=["local"], engine_url=engine.url, engine_api_key=API_KEY
    )
    session = await Stored.start(stack, language="en")
    audio = np.tile(np.concatenate([speech(), quiet(1)]), 4).tobytes()
    await session.send(audio[: len(audio) * 5 // 8])
    await session.has(1, seconds=120)
    os.kill(engine.pid, signal.SIGKILL)
    await session.send(audio[len(audio) * 5 // 8 :])
    await until(session.notices)
    await launch("engine", engine.port)
    await session.has(4, seconds=120)

    assert [words(text) for text in await session.finish(120)] == [words(SAMPLE_TEXT)] * 4
    codes = [code for code, _ in await session.notices()]
    assert codes == ["transcriber_unavailable", "transcriber_recovered"]
