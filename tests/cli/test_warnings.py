import asyncio

import pytest

from tests.support import audio
from tests.support.processes import Earmark, id_in
from tests.support.recordings import with_tracks


@pytest.fixture
async def run(make_stack, tmp_path):
    stack = await make_stack()
    secret = stack.settings.jwt_secret.get_secret_value()
    earmark = Earmark(tmp_path / "own", EARMARK_URL=stack.url(), EARMARK_JWT_SECRET=secret)
    return lambda *arguments: asyncio.to_thread(earmark.run, *arguments)


async def test_a_track_that_is_left_out_is_named_beside_the_transcript(run, tmp_path):
    (call := tmp_path / "call.mkv").write_bytes(with_tracks([audio.tone(1)] * 2))

    done = await run("transcribe", call, "--audio-track", "1")

    assert done.stdout == "Hello from the stand-in.\n"
    assert "Audio track 0 was left out: track 1 was asked for." in done.stderr
    assert "track_left_out: Audio track 0" in (await run("show", id_in(done.stderr))).stdout
