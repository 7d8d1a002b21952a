import hashlib
import io
import re
import struct

import av
import numpy as np
import pytest

from earmark_contracts.live import Encoding
from earmark_core.media import decode_pcm
from earmark_core.storage import StorageUnavailable
from earmark_core.storage.folder import Folder
from earmark_live.composing.wav import Wav
from tests.api.live_sessions.recorder import CHUNK_BYTES, SESSIONS, cut, noise, samples_in, start
from tests.support.fixtures import both_buses
from tests.support.waiting import until

NO_CHUNKS = "SELECT NOT EXISTS (SELECT FROM live_chunks)"


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api", "live"])


def streamed(format, codec, seconds=6, **options):
    """Noise in a container that was written with no seeking back, as a browser writes it."""

    class Pipe(list):
        def write(self, data):
            self.append(bytes(data))

    pipe = Pipe()
    with av.open(pipe, "w", format=format, options=options) as output:
        stream = output.add_stream(codec, 48_000, layout="mono")
        for number, samples in enumerate(noise(seconds * 10, size=9600)):
            frame = av.AudioFrame("s16", "mono", 4800)
            frame.planes[0].update(samples)
            frame.sample_rate, frame.pts = 48_000, number * 4800
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return b"".join(pipe)


CONTAINERS = {
    "webm": lambda: streamed("webm", "libopus", live="1", cluster_time_limit="500"),
    "ogg": lambda: streamed("ogg", "libopus", page_duration="500000"),
    "mp4": lambda: streamed(
        "mp4", "aac", movflags="empty_moov+default_base_moof", frag_duration="500000"
    ),
}


def seconds_in(file):
    return sum(map(len, decode_pcm(io.BytesIO(file), 8000))) / 16_000


def loud_tenths(file):
    samples = np.frombuffer(b"".join(decode_pcm(io.BytesIO(file), 8000)), np.int16)
    middles = (samples[at + 300 : at + 500] for at in range(0, len(samples) - 500, 800))
    return "".join("#" if middle.std() > 500 else "." for middle in middles)


@both_buses
async def test_a_stopped_session_becomes_an_ordinary_recording_and_transcription(make_stack):
    stack, chunks = await make_stack(), noise(5)
    live = await start(stack, filename="a.wav", external_id="7", metadata={"a": 1}, language="de")
    await live.put_all(chunks)

    ended = await live.finish(last_sequence=4)
    transcription = await stack.reaches(ended["transcription_id"], "completed")
    recording = await stack.json("GET", f"/v1/recordings/{ended['recording_id']}")

    assert (ended["status"], ended["duration_seconds"], ended["warnings"]) == ("ended", 1, [])
    assert (transcription["metadata"], transcription["options"]["language"]) == ({"a": 1}, "de")
    assert (recording["filename"], recording["external_id"]) == ("a.wav", "7")
    assert recording["sha256"] == hashlib.sha256(file := await live.recorded()).hexdigest()
    assert samples_in(file) == b"".join(chunks)
    await until(lambda: stack.value(NO_CHUNKS))


async def test_an_allowed_gap_is_silence_and_a_warning(stack):
    live, chunks, lost = await start(stack), noise(8), (0, 3, 4, 7)
    await live.put_all(chunks, but=lost)

    ended = await live.finish(last_sequence=7, allow_gaps=True)
    warnings = (await stack.transcription(ended["transcription_id"]))["warnings"]

    expected = [bytes(CHUNK_BYTES) if n in lost else chunk for n, chunk in enumerate(chunks)]
    assert samples_in(await live.recorded()) == b"".join(expected)
    assert warnings == ended["warnings"]
    assert [(it["code"], it["start_seconds"], it["end_seconds"]) for it in warnings] == [
        ("audio_missing", 0, 0.2),
        ("audio_missing", 0.6, 1),
        ("audio_missing", 1.4, 1.6),
    ]


@pytest.mark.parametrize("lost_bytes", [1000, 1001])
@pytest.mark.parametrize("first_bytes", [1000, 1001])
async def test_samples_after_a_gap_are_whole_wherever_the_chunks_were_cut(first_bytes, lost_bytes):
    pcm = (3000 * np.sin(np.arange(4000) / 7)).astype("<i2").tobytes()
    resumed = first_bytes + lost_bytes
    kept = {0: pcm[:first_bytes], 2: pcm[resumed : resumed + 999], 3: pcm[resumed + 999 :]}

    async def chunks():
        for chunk in kept.items():
            yield chunk

    wav = Wav(Encoding.PCM, 8000, 1, len(pcm) - lost_bytes, [(1, 1)], 1000)
    file = b"".join([piece async for piece in wav.stream(chunks())])

    assert samples_in(file) == file[44:]
    assert samples_in(file).index(pcm[2010:]) % 2 == 0


async def test_silence_does_not_take_a_session_past_its_limit(make_stack):
    live = await start(await make_stack(["api", "live"], live_max_bytes=100_000))
    await live.put(0, noise(1)[0])

    await live.finish(last_sequence=9000, allow_gaps=True)

    assert len(samples_in(await live.recorded())) <= 100_000


async def test_mulaw_is_kept_as_it_came_with_its_own_silence(stack):
    live, chunks = await start(stack, encoding="mulaw", sample_rate=None), noise(3, size=1600)
    await live.put_all(chunks, but=[1])

    assert (await live.finish(allow_gaps=True))["duration_seconds"] == 0.6
    assert (file := await live.recorded()).endswith(chunks[0] + b"\xff" * 1600 + chunks[2])
    assert not any(b"".join(decode_pcm(io.BytesIO(file), 8000))[3200:6400])


async def test_past_four_gibibytes_the_file_is_rf64():
    async def chunks():
        yield 0, bytes(19_200)

    wav = Wav(Encoding.PCM, 48_000, 2, 5 * 2**30, [], 0)
    beginning = b"".join([piece async for piece in wav.stream(chunks())])

    assert struct.unpack_from("<4s24xQ", beginning) == (b"RF64", 5 * 2**30)
    assert seconds_in(beginning) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("format", CONTAINERS)
async def test_a_container_cut_at_any_byte_is_put_together_again(stack, format):
    live, file = await start(stack, encoding="container"), CONTAINERS[format]()
    await live.put_all(cut(file, 4999))

    ended = await live.finish()

    assert await live.recorded() == file
    assert ended["duration_seconds"] == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("format", CONTAINERS)
async def test_a_container_goes_on_after_a_gap_at_the_right_time(stack, format):
    live, chunks = await start(stack, encoding="container"), cut(CONTAINERS[format](), 4999)
    await live.put_all(chunks, but=[3, 4])

    ended = await live.finish(allow_gaps=True)

    assert seconds_in(await live.recorded()) == pytest.approx(6, abs=0.1)
    assert ended["warnings"][0]["code"] == "audio_missing"


@pytest.mark.parametrize("lost", [range(1, 15), range(15, 30)], ids=["first pages", "later ones"])
async def test_in_ogg_what_follows_a_gap_keeps_its_time(stack, lost):
    live, file = await start(stack, encoding="container"), CONTAINERS["ogg"]()
    await live.put_all(cut(file, 1000), but=lost)

    await live.finish(allow_gaps=True)

    sent, kept = loud_tenths(file), loud_tenths(await live.recorded())
    assert len(kept) == len(sent)
    assert re.fullmatch(r"#*\.{10,25}#{10,}", kept)


async def test_bytes_that_are_no_audio_fail_the_session_and_are_kept(stack):
    live, chunks = await start(stack, encoding="container"), [b"not ", b"audio"]
    await live.put_all(chunks)

    failed = await live.finish()

    assert (failed["status"], failed["error"]["code"]) == ("failed", "not_media")
    assert await (await live.call("GET", "/audio")).text() == "not audio"


async def test_a_failed_sessions_chunks_expire_as_other_audio_does(make_stack):
    stack = await make_stack(["api", "live"], audio_retention_days=1, redrive_seconds=1)
    live = await start(stack, encoding="container")
    await live.put(0, b"not audio")
    await live.finish()

    await stack.value("UPDATE live_sessions SET finished_at = now() - interval '25 hours'")

    await until(lambda: stack.value(NO_CHUNKS))
    assert (await live.history())[-1] == "expired"


async def test_status_says_when_no_live_service_composes(make_stack):
    stack = await make_stack(["api"])
    await (await start(stack)).stop()
    await stack.value("UPDATE live_sessions SET stopped_at = now() - interval '9 min'")

    status = await stack.json("GET", "/v1/admin/status", token=stack.token(role="operator"))

    assert "compositions has waited 9 min for live" in str(status["concerns"])


async def test_a_session_with_no_audio_fails(stack):
    assert (await (await start(stack)).finish())["error"]["code"] == "no_audio"


async def test_an_idle_session_is_stopped_with_what_it_has(make_stack):
    stack = await make_stack(["api"])
    live = await start(stack)
    await live.put_all(noise(3), but=[1])
    await stack.start("live", live_idle_seconds=0.3)

    ended = await live.get(wait=30)

    assert (ended["status"], ended["duration_seconds"], len(ended["warnings"])) == ("ended", 0.6, 1)
    assert "stopped_idle" in await live.history()


async def test_composing_outlives_a_lost_message_and_a_dead_replica(make_stack):
    stack = await make_stack(["api"], redrive_seconds=0.3)
    live = await start(stack)
    await live.put_all(noise(2))
    await live.stop()
    await stack.value("DELETE FROM outbox")
    await stack.value(
        "UPDATE live_sessions SET composing_lease = id, composing_until = now() + '0.5 s'"
    )

    await stack.start("live")

    assert (await live.get(wait=30))["status"] == "ended"
    assert await stack.value("SELECT count(*) FROM recordings") == 1


async def test_a_store_that_stays_down_fails_it_until_a_replay(make_stack, monkeypatch):
    async def refuse(*_):
        raise StorageUnavailable("The disk is full.")

    stack, chunks = await make_stack(["api", "live"], retry_max_tries=2), noise(2)
    live = await start(stack)
    await live.put_all(chunks)
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "put", refuse)
        failed = await live.finish()
    assert "The disk is full" in failed["error"]["message"]

    letter, operator = (
        await stack.value("SELECT id FROM dead_letters"),
        stack.token(role="operator"),
    )
    replay = {"ids": [str(letter)]}
    await stack.json("POST", "/v1/admin/dead-letters/replay", json=replay, token=operator)

    await until(lambda: stack.value("SELECT status = 'ended' FROM live_sessions"))
    assert samples_in(await live.recorded()) == b"".join(chunks)


@pytest.mark.parametrize("deleted", ["while recording", "when ended", "by its recording"])
async def test_discarding_erases_all_of_it(stack, deleted):
    body = {"encoding": "mulaw", "captions": False, "filename": "quokka", "keyterms": []}
    body |= {"external_id": "quokka", "metadata": {"who": "quokka"}}
    await stack.json("POST", SESSIONS, json=body, headers={"Idempotency-Key": "1"})
    live = await start(stack)
    await live.call("DELETE")
    (listed,) = (await stack.json("GET", SESSIONS))["items"]
    live = type(live)(stack, listed["id"])
    await live.put_all(noise(2))
    await stack.value(
        "INSERT INTO live_segments VALUES ($1, 0, 'org-1', 1, '{\"text\": \"quokka\"}')", live.id
    )
    ended = deleted != "while recording" and await live.finish()

    path = f"/v1/recordings/{ended['recording_id']}" if deleted.startswith("by") else live.path
    assert (await stack.call("DELETE", path)).status == 204

    assert (await live.get())["status"] == "discarded"
    actions = await stack.column("SELECT action FROM events WHERE entity_id = $1", live.id)
    assert actions.count("discarded") == 1
    assert (await live.call("DELETE")).status == 204
    assert (await live.stop()).status == (await live.put(0, b"ab")).status == 409
    assert (await stack.json("GET", "/v1/recordings"))["items"] == []
    assert await stack.value(NO_CHUNKS)
    assert await stack.column("SELECT body FROM idempotency_keys") == [None]
    for table in ("live_sessions", "live_segments", "live_history", "recordings", "transcriptions"):
        assert "quokka" not in str(await stack.column(f"SELECT {table}::text FROM {table}"))
