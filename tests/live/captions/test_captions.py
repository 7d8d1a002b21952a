"""From stored chunks to stored segments."""

import asyncio
import random

import numpy as np
import pytest

from earmark_core.postgres.signals import Channel, listen
from earmark_core.records.live_captions import partial_in
from earmark_core.runtime.cancellation import cancel
from earmark_live.captions import captioner
from tests.live.captions.stored import Stored
from tests.support.audio import browser_webm, encode, playlist, quiet
from tests.support.fake_realtime import saying
from tests.support.waiting import until

FRAGMENTED = {"movflags": "empty_moov+default_base_moof", "frag_duration": "500000"}
FORMS = {
    "pcm": ({}, bytes),
    "stereo-48k": (
        {"rate": 48000, "channels": 2},
        lambda samples: encode([samples, samples], "s16le", "pcm_s16le", 48000),
    ),
    "mulaw": (
        {"encoding": "mulaw", "rate": 8000},
        lambda samples: encode(samples, "mulaw", "pcm_mulaw", 8000),
    ),
    "webm": ({"encoding": "container"}, browser_webm),
    "ogg": ({"encoding": "container"}, lambda samples: encode(samples, "ogg", "libopus", 48000)),
    "mp4": (
        {"encoding": "container"},
        lambda samples: encode(samples, "mp4", "aac", 44100, options=FRAGMENTED),
    ),
}


@pytest.mark.parametrize("form", FORMS)
async def test_text_comes_while_recording_and_goes_on_after_a_restart(live, realtime, form):
    kind, encoded = FORMS[form]
    audio = encoded(saying(1, 3, 5, 7, pause=1.8))
    session = await Stored.start(live, **kind)
    half = len(audio) // 2
    await session.send(audio[:half], size=1001)
    await session.has(1)
    await live.stop("live")
    covered = await session.value("captioned_seconds")
    await session.send(audio[half:])
    await live.start("live")

    assert await session.finish() == ["w1", "w3", "w5", "w7"]
    starts = [segment["words"][0]["start"] for segment in await session.segments()]
    assert np.diff(starts) == pytest.approx([3, 3, 3], abs=0.15)
    assert await session.value("captioned_seconds") == pytest.approx(12, abs=0.1)
    assert realtime.calls[-1].seconds == pytest.approx(12 - covered, abs=0.5)
    assert await session.notices() == []


async def test_a_partial_is_sent_and_a_stale_one_is_not(live):
    partials, listening = [], asyncio.Event()

    def heard(items):
        listening.set()
        partials.extend(map(partial_in, items or []))

    listener = asyncio.create_task(listen(live.database.url, {Channel.LIVE_PARTIALS: heard}))
    await listening.wait()
    session = await Stored.start(live)
    await session.send(saying(2))
    await session.has(1)
    await session.send(np.concatenate([quiet(2), saying(4, pause=0.2)]))
    await until(lambda: any(partial.index == 1 for partial in partials))
    await cancel(listener)
    seen = {(partial.index, partial.final, partial.text) for partial in partials}
    assert (1, False, "w2") not in seen
    assert await session.texts() == ["w2"]


async def test_silence_is_covered_without_segments_and_never_left_to_the_server(live, realtime):
    session = await Stored.start(live)
    await session.send(np.concatenate([quiet(50), saying(3)]), size=64000)
    assert await session.finish() == ["w3"]
    assert 50 < (await session.segments())[0]["start"] < 51
    assert len(realtime.calls) == 1


async def test_a_last_moment_is_padded_so_that_its_commit_is_taken(live, realtime):
    session = await Stored.start(live)
    await session.send(quiet(0.1))
    assert await session.finish() == []
    assert await session.value("captioned_seconds") == pytest.approx(0.1)
    assert (len(realtime.calls), realtime.commits) == (1, 1)


async def test_a_client_that_falls_silent_gets_its_text_and_holds_no_socket(
    live, realtime, monkeypatch
):
    monkeypatch.setattr(captioner, "IDLE_SECONDS", 0.3)
    session = await Stored.start(live)
    await session.send(saying(2, pause=0))
    await session.has(1)
    await until(lambda: realtime.calls[-1].socket.closed)
    await session.send(saying(4))
    assert await session.finish() == ["w2", "w4"]


async def test_captions_end_at_a_missing_chunk(live):
    session = await Stored.start(live)
    await session.send(saying(2))
    beyond = "INSERT INTO live_chunks VALUES ($1, 20, 'org-1', $2)"
    await session.change(beyond, saying(4).tobytes())
    assert await session.finish() == ["w2"]
    assert await session.value("captioned_seconds") == pytest.approx(2.2)


@pytest.mark.parametrize(
    "audio", [b"not audio at all", playlist("/etc/hostname"), b"OggS" + bytes(200_000)], ids=len
)
async def test_bytes_that_do_not_decode_end_the_captions_with_a_notice(live, realtime, audio):
    session = await Stored.start(live, "container")
    await session.send(audio)
    assert await session.finished() == []
    assert [code for code, _ in await session.notices()] == ["undecodable_audio"]
    assert await session.value("status") == "recording"
    assert not realtime.calls


@pytest.mark.parametrize("form", ["webm", "ogg"])
async def test_what_came_before_the_damage_is_kept(live, form):
    session = await Stored.start(live, "container")
    await session.send(FORMS[form][1](saying(1, 3)) + random.Random(0).randbytes(400_000))
    assert await session.finished() == ["w1", "w3"]
    assert [code for code, _ in await session.notices()] == ["undecodable_audio"]


async def test_a_client_far_ahead_of_real_time_holds_up_no_other(live):
    fast = await Stored.start(live, "mulaw", 8000)
    await fast.send(b"\xff" * 8000 * 3600, size=800_000)
    await until(lambda: fast.value("captioned_seconds"))
    other = await Stored.start(live)
    await other.send(saying(5))
    assert await other.finish() == ["w5"]
    assert await fast.value("captioned_seconds") < 3000


async def test_options_are_passed_on_as_far_as_realtime_takes_them(live, realtime):
    keyterms = ["a term that is much too long", *(f"a&b {n}" for n in range(60))]
    session = await Stored.start(live, language="de", keyterms=keyterms)
    await session.send(saying(1))
    assert await session.finish() == ["w1"]
    query = realtime.calls[0].query
    assert (query["language_code"], query.getall("keyterms")) == ("de", keyterms[1:51])


async def test_zero_retention_is_asked_of_the_transcriber_too(live, realtime):
    session = await Stored.start(live, provider_options={"elevenlabs": {"enable_logging": False}})
    await session.send(saying(1))
    assert await session.finish() == ["w1"]
    assert realtime.calls[0].query["enable_logging"] == "false"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"provider_options": {"elevenlabs": {"entity_redaction": ["pii"]}}}, "redaction"),
        ({"provider": "local"}, "local engine"),
    ],
)
async def test_no_captions_are_made_against_the_sessions_options(live, realtime, options, cause):
    session = await Stored.start(live, **options)
    await session.send(saying(1))
    assert await session.finished() == []
    ((code, message),) = await session.notices()
    assert (code, cause in message, realtime.calls) == ("transcriber_unavailable", True, [])
