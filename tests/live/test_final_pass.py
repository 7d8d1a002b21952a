"""With `final_pass` off, the captions are the transcript."""

import io
import uuid

import pytest

from earmark.client import Client
from earmark_contracts import elevenlabs
from earmark_contracts.live import Segment
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.media import decode_pcm
from earmark_core.records import live_captions
from tests.api.live_sessions.recorder import RATE, cut, noise, start
from tests.support.audio import browser_webm
from tests.support.fake_elevenlabs import transcript_of
from tests.support.fake_realtime import FakeRealtime, saying
from tests.support.waiting import until

WORDS = [{"text": "Good", "type": "word", "start": 0.1, "end": 0.4}]
SEGMENTS = [
    Segment(index=0, final=True, start=0.1, end=0.4, text="Good", words=WORDS),
    Segment(index=1, final=True, start=0.5, end=1.0, text="morning all."),
]


async def record(stack, captioned_seconds, **fields):
    """Two seconds, captioned so far. Returns the completed transcription and its transcript."""
    stack.provider.transcript = transcript_of("The rest.")
    live, lease = await start(stack, **fields), uuid.uuid4()
    await live.put_all(noise(10))
    id = await stack.value("UPDATE live_sessions SET captions_lease = $1 RETURNING id", lease)
    for segment in SEGMENTS:
        await live_captions.store_segment(stack.database, id, lease, segment, "eng")
    await live_captions.advance(stack.database, id, lease, captioned_seconds)
    done = await stack.reaches((await live.finish())["transcription_id"], "completed")
    return done, await stack.json("GET", f"/v1/transcriptions/{done['id']}/transcript")


async def test_captions_that_cover_it_all_cost_no_job_and_are_searched_and_analysed(stack):
    done, transcript = await record(stack, 2, final_pass=False)

    assert transcript["text"] == "".join(word["text"] for word in transcript["words"])
    assert (transcript["text"], transcript["language_code"]) == ("Good morning all.", "eng")
    assert (done["attempts"], stack.provider.accepted) == (0, [])
    assert len((await stack.json("GET", "/v1/search", params={"q": "good morning"}))["items"]) == 1
    await until(lambda: stack.value("SELECT body FROM analyses"))
    assert "transcription.completed" in await stack.column(
        "SELECT entity || '.' || action FROM events"
    )


async def test_only_what_the_captions_missed_is_transcribed(stack):
    _, transcript = await record(stack, 1.25, final_pass=False)

    (job,) = stack.provider.accepted
    sent = sum(map(len, decode_pcm(io.BytesIO(job.audio), 8000))) / 16_000
    assert sent == pytest.approx(0.75, abs=0.02)
    assert (transcript["text"], transcript["duration_seconds"]) == (
        "Good morning all. The rest.",
        2,
    )
    assert next(word for word in transcript["words"] if word["text"] == "The")["start"] == 1.25


async def test_a_providers_warning_is_timed_from_the_start_of_the_recording(stack, monkeypatch):
    warning = TranscriptionWarning(code="a", message="A.", start_seconds=0.25)
    neutral = elevenlabs.Result.neutral

    def with_warning(result):
        return neutral(result).model_copy(update={"warnings": [warning]})

    monkeypatch.setattr(elevenlabs.Result, "neutral", with_warning)

    done, _ = await record(stack, 1.25, final_pass=False)

    assert [(it["start_seconds"], it["end_seconds"]) for it in done["warnings"]] == [(1.5, None)]


async def test_a_final_pass_replaces_the_captions(stack):
    _, transcript = await record(stack, 2)

    assert transcript["text"] == "The rest."


@pytest.mark.parametrize("encoding", ["pcm_s16le", "container"])
async def test_a_transcribers_captions_reach_the_client_and_become_the_transcript(
    make_stack, encoding
):
    async def speech():
        samples = saying(1, 2, pause=1.8)
        for chunk in cut(browser_webm(samples) if encoding == "container" else bytes(samples)):
            yield chunk

    heard = []
    async with FakeRealtime().running() as realtime:
        stack = await make_stack(["api", "live"], elevenlabs_base_url=realtime.url)
        async with Client(stack.url(), stack.token()) as client:
            options = {"encoding": encoding, "sample_rate": RATE, "final_pass": False}
            session = await client.record(speech(), on_segment=heard.append, **options)

    assert [segment.text for segment in heard if segment.final] == ["w1", "w2"]
    assert await stack.text(session.transcription_id) == "w1 w2"
