import asyncio

import pytest

from tests.kickoff.openai.test_submitting import SIX_SECONDS, THREE_PHRASES
from tests.support.fake_openai import refusal
from tests.support.waiting import until

KEPT = "SELECT count(*) FROM paid_answers"


@pytest.fixture
def start(make_stack, openai):
    usual = openai.settings | {"providers": ["openai"], "openai_max_bytes": SIX_SECONDS}
    usual["poll_seconds"] = 0.05
    return lambda **settings: make_stack(["supervisor", "kickoff", "api"], **usual | settings)


def stall(openai):
    """The second part's request waits until the event is set, and is then refused."""
    released = asyncio.Event()

    async def step():
        await released.wait()
        return refusal(503)

    openai.script.extend([None, step])
    return released


async def test_a_later_try_and_a_later_attempt_send_only_the_parts_that_are_left(start, openai):
    stack = await start()
    openai.texts.extend(["One.", "Two.", "Three."])
    openai.script.extend([None, refusal(429), None, refusal(500)])

    id = await stack.request(audio=THREE_PHRASES)

    assert (await stack.reaches(id, "completed"))["attempts"] == 2
    assert (await stack.text(id), len(openai.accepted)) == ("One. Two. Three.", 3)
    await until(lambda: stack.value("SELECT NOT EXISTS (SELECT FROM paid_answers)"))


@pytest.mark.parametrize("paid", [0, 1, 2])
async def test_usage_counts_only_the_parts_that_each_attempt_sent(start, openai, paid):
    stack = await start()
    openai.script.extend([None] * paid + [refusal(500)])

    await stack.reaches(await stack.request(audio=THREE_PHRASES), "completed")

    (usage,) = (await stack.json("GET", "/v1/usage?group_by=provider"))["items"]
    parts = [job.seconds for job in openai.accepted]
    assert (len(parts), usage["attempts"], usage["unconfirmed_attempts"]) == (3, 2, 1)
    assert usage["audio_seconds"] == pytest.approx(sum(parts) + parts[paid], abs=0.1)


@pytest.mark.parametrize(("paid", "status"), [(1, 400), (1, 401), (0, 400)])
async def test_the_parts_before_a_refusal_are_counted_as_billed(start, openai, paid, status):
    stack = await start()
    openai.script.extend([None] * paid + [refusal(status)])

    failed = await stack.reaches(await stack.request(audio=THREE_PHRASES), "failed")

    assert failed["unconfirmed_attempts"] == len(openai.accepted) == paid
    health = await stack.json("GET", "/v1/admin/status", token=stack.token(role="operator"))
    assert health["last_day"]["unconfirmed_attempts"] == paid
    usage = (await stack.json("GET", "/v1/usage"))["items"]
    billed = pytest.approx(sum(job.seconds for job in openai.accepted), abs=0.1)
    assert sum(row["audio_seconds"] for row in usage) == billed


async def test_another_kickoff_goes_on_where_one_was_cut_off(start, openai):
    stack = await start(drain_seconds=0.01)
    openai.texts.extend(["One.", "Two.", "Three."])
    stall(openai)
    id = await stack.request(audio=THREE_PHRASES)
    await until(lambda: openai.submits == 2)

    await stack.stop("kickoff")
    await stack.start("kickoff")

    await stack.reaches(id, "completed")
    assert (await stack.text(id), len(openai.accepted)) == ("One. Two. Three.", 3)


async def test_deleting_the_recording_erases_its_parts_and_sends_no_more(start, openai):
    stack = await start()
    released = stall(openai)
    recording = await stack.upload(THREE_PHRASES)
    await stack.request(recording)
    await until(lambda: openai.submits == 2)
    assert await stack.value(KEPT) == 1

    assert (await stack.call("DELETE", f"/v1/recordings/{recording['id']}")).ok
    released.set()

    await until(lambda: stack.value("SELECT unconfirmed_attempts FROM transcriptions"))
    assert (await stack.value(KEPT), len(openai.accepted)) == (0, 1)


async def test_with_no_times_there_is_a_warning_and_subtitles_say_why_not(start):
    stack = await start()

    id = await stack.request(provider="openai", model="gpt-transcribe")

    [warning] = (await stack.reaches(id, "completed"))["warnings"]
    assert (warning["code"], await stack.text(id)) == ("no_word_times", "Hello from the stand-in.")
    path = f"/v1/transcriptions/{id}/transcript"
    assert (await stack.call("GET", path, params={"format": "text"})).ok
    for format in ("srt", "vtt"):
        refused = await stack.call("GET", path, params={"format": format})
        problem = await refused.json()
        assert (refused.status, problem["code"]) == (409, "no_word_times")
        assert "gpt-transcribe gives no times" in problem["detail"]
