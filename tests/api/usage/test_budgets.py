"""A budget, on every way in."""

import asyncio

import aiohttp

from tests.api.console.visitors import Visitor
from tests.api.live_sessions.recorder import cut, next_of, send, start
from tests.support.fake_elevenlabs import hold
from tests.support.fake_realtime import FakeRealtime, saying
from tests.support.stack import MANY_CONNECTIONS, silent_wav
from tests.support.waiting import until

BUDGET = "/v1/admin/orgs/org-1/budget"


async def allow(stack, seconds):
    body = {"hours_per_month": seconds / 3600}
    await stack.json("PUT", BUDGET, json=body, token=stack.token(role="operator"))
    await until(lambda: stack.value("SELECT count(*) FROM providers"))


async def standing(stack):
    budget = await stack.json("GET", BUDGET, token=stack.token(role="operator"))
    return [round(budget[f"{name}_hours"] * 3600, 1) for name in ("used", "reserved", "remaining")]


def ask(stack, recording, api="api", **body):
    body["recording_id"] = recording["id"]
    return stack.call("POST", "/v1/transcriptions", json=body, api=api)


async def test_a_burst_on_two_replicas_gets_just_what_fits(make_stack, provider):
    stack = await make_stack(**MANY_CONNECTIONS)
    await stack.start("api", "2")
    provider.default = hold
    await allow(stack, 3)
    recordings = [await stack.upload(silent_wav(1)) for _ in range(10)]

    answers = await asyncio.gather(*map(ask, [stack] * 10, recordings, ["api", "api2"] * 5))

    statuses = [answer.status for answer in answers]
    assert sorted(statuses) == [201] * 3 + [402] * 7
    await stack.job(3)
    assert await standing(stack) == [3, 0, 0]
    assert (await ask(stack, recordings[statuses.index(201)])).status == 200
    assert await stack.request(token=stack.token(org="org-2"))
    await stack.call("DELETE", BUDGET, token=stack.token(role="operator"))
    assert (await ask(stack, recordings[statuses.index(402)])).status == 201


async def test_cancelled_work_and_last_month_leave_room(make_stack):
    stack = await make_stack(["api", "kickoff"])
    await allow(stack, 1)
    await stack.database.fetch(
        "INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds)"
        " VALUES ('org-1', 'user-1', current_date - 32, 'elevenlabs', 100)"
    )
    id = await stack.request(audio=silent_wav(1))
    assert await standing(stack) == [0, 1, 0]

    await stack.json("POST", f"/v1/transcriptions/{id}/cancel")

    assert await standing(stack) == [0, 0, 1]


async def test_every_way_in_is_refused(stack, provider):
    await allow(stack, 0)
    recording, form = await stack.upload(), aiohttp.FormData({"model": "whisper-1"})
    form.add_field("file", silent_wav(), filename="a.wav")
    gateway = {"profile_cue_recording_id": recording["id"]}

    for answer in [
        await ask(stack, recording),
        await stack.call("POST", "/rpc/request_transcription", json=gateway),
        await stack.call("POST", "/v1/live-sessions", json={"encoding": "mulaw"}),
        await stack.call("POST", "/v1/audio/transcriptions", data=form),
    ]:
        body = await answer.json()
        assert (answer.status, body.get("error", body)["code"]) == (402, "budget_exceeded")
    page = await Visitor(stack).post(f"/recordings/{recording['id']}/transcribe")
    assert page.status == 402
    assert await stack.value("SELECT count(*) FROM transcriptions") == 0


async def test_what_does_not_fit_goes_to_a_free_provider(make_stack):
    stack = await make_stack(["api", "relay", "supervisor"])
    await stack.database.fetch(
        "INSERT INTO providers (name, position, concurrency, features, free)"
        " VALUES ('elevenlabs', 0, 5, '{diarize}', false), ('local', 1, 5, '{}', true)"
    )
    await allow(stack, 1)

    paid, free = [await stack.request(audio=silent_wav(1)) for _ in range(2)]

    assert (await stack.reaches(paid, "processing"))["provider"] == "elevenlabs"
    moved = await stack.reaches(free, "processing")
    assert (moved["provider"], moved["warnings"][0]["code"]) == ("local", "budget_exceeded")
    for only_paid in ({"diarize": True}, {"provider": "elevenlabs"}):
        assert (await ask(stack, await stack.upload(), **only_paid)).status == 402


async def test_captions_count_and_stop_with_the_budget_while_the_audio_is_kept(
    make_stack, provider
):
    async with FakeRealtime().running() as realtime:
        stack = await make_stack(["api", "relay", "supervisor", "kickoff"])
        await stack.start("live", elevenlabs_base_url=realtime.url)
        await allow(stack, 0.5)
        recorder = await start(stack, captions=True)
        chunks = list(enumerate(cut(saying(1, 2, 3, pause=2).tobytes())))
        async with recorder.attach() as socket:
            for sequence, audio in chunks:
                await send(socket, sequence, audio)
            await next_of(socket, "ack", next_sequence=len(chunks))
        ended = await recorder.finish()

    failed = await stack.reaches(ended["transcription_id"], "failed")
    assert (failed["error"]["code"], provider.accepted) == ("budget_exceeded", [])
    assert [each["text"] for each in (await recorder.get("/segments"))["items"]] == ["w1"]
    assert "budget" in str(await recorder.get("/history"))
    (used,) = (await stack.json("GET", "/v1/usage?group_by=provider"))["items"]
    captioned = await stack.value("SELECT captioned_seconds FROM live_sessions")
    assert (used["provider"], used["audio_seconds"]) == ("elevenlabs", round(captioned, 3))
