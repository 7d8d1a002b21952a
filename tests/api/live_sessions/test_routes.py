import asyncio

import pytest

from tests.api.live_sessions.recorder import SESSIONS, noise, start
from tests.support.stack import MANY_CONNECTIONS

PCM = {"encoding": "pcm_s16le", "sample_rate": 16000}


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api"])


async def refusal(response):
    return response.status, (await response.json())["code"]


async def test_a_wrong_request_is_refused_with_its_cause(stack):
    for body, cause in [
        ({"encoding": "mp3"}, "'pcm_s16le', 'mulaw' or 'container'"),
        ({"encoding": "pcm_s16le"}, "needs a sample_rate"),
        (PCM | {"sample_rate": 16}, "sample_rate: Input should be greater than or equal to 8000"),
        (PCM | {"channels": 0}, "channels"),
        (PCM | {"diarize": True, "final_pass": False}, "keep final_pass"),
    ]:
        response = await stack.call("POST", SESSIONS, json=body)
        assert response.status == 422
        assert cause in (await response.json())["detail"]


async def test_chunks_by_put_are_acknowledged_and_counted(stack):
    live, chunks = await start(stack), noise(4)
    await live.put_all(chunks, but=[1])

    ack = await (await live.put(3, chunks[3])).json()
    (listed,) = (await stack.json("GET", SESSIONS))["items"]

    assert ack == {"session_id": live.id, "next_sequence": 1, "missing": [[1, 1]]}
    assert (listed["status"], listed["duration_seconds"]) == ("recording", 0.6)
    assert await refusal(await live.put(0, chunks[1])) == (409, "chunk_conflict")
    assert await refusal(await live.put(50_000, b"ab")) == (422, "sequence_too_far")
    assert await refusal(await live.put(-1, b"ab")) == (422, "invalid_request")
    assert await refusal(await live.put(4, b"")) == (422, "empty_chunk")
    assert await refusal(await live.put(4, bytes(2**20 + 1))) == (413, "too_large")


async def test_a_stop_names_the_missing_chunks_and_can_be_repeated(stack):
    live, chunks = await start(stack), noise(7)
    await live.put_all(chunks, but=[1, 2, 5, 6])

    refused = await (await live.stop(last_sequence=6)).json()
    assert (refused["status"], refused["missing"]) == (409, [[1, 2], [5, 6]])
    assert "1 to 2, 5 to 6" in refused["detail"]
    assert await refusal(await live.stop(last_sequence=3)) == (409, "chunks_after_last")
    far = await live.stop(last_sequence=10**6, allow_gaps=True)
    assert await refusal(far) == (422, "sequence_too_far")

    await live.put_all(chunks)
    for _ in range(2):
        stopped = await live.stop(last_sequence=6)
        assert (stopped.status, (await stopped.json())["status"]) == (202, "composing")
    assert await refusal(await live.put(7, b"ab")) == (409, "session_stopped")
    assert await refusal(await live.stop(last_sequence=7)) == (409, "chunks_missing")
    entries = (await live.get("/history"))["items"]
    assert [(it["from_status"], it["to_status"]) for it in (entries[0], entries[-1])] == [
        (None, "recording"),
        ("recording", "composing"),
    ]


async def test_a_users_sessions_are_limited_even_when_requests_race(make_stack):
    stack = await make_stack(["api"], live_max_sessions=2, **MANY_CONNECTIONS)

    answers = await asyncio.gather(*(stack.call("POST", SESSIONS, json=PCM) for _ in range(6)))

    assert sorted(answer.status for answer in answers) == [201, 201, 409, 409, 409, 409]
    await start(stack, stack.token("bob"))


@pytest.mark.parametrize("limit", [{"live_max_bytes": 13_000}, {"live_max_hours": 0.41 / 3600}])
async def test_a_full_session_refuses_more_and_keeps_what_it_has(make_stack, limit):
    live, chunks = await start(await make_stack(["api"], **limit)), noise(3)
    await live.put_all(chunks[:2])

    assert await refusal(await live.put(2, chunks[2])) == (413, "session_full")
    assert (await live.get())["next_sequence"] == 2


async def test_an_external_id_is_checked_before_anything_is_said(stack):
    await start(stack, external_id="call-1")

    again = await stack.call("POST", SESSIONS, json=PCM | {"external_id": "call-1"})

    assert await refusal(again) == (409, "external_id_taken")
