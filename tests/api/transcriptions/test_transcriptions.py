import asyncio
import json

from earmark_api.transcriptions import long_polls as endings
from earmark_api.transcriptions.long_polls import LONG_POLLS
from earmark_contracts.options import Options
from tests.api.harness import transcript_of
from tests.support.waiting import until

TRACEPARENT = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"


async def waiting(api, count=1):
    async def enough():
        waiters = api.service.app[LONG_POLLS]._waiting.values()
        return sum(map(len, waiters)) >= count

    await until(enough)


async def test_a_request_commits_the_row_its_history_its_event_and_its_message(api, alice):
    recording = await alice.recording()
    answer = await alice.post(
        "/v1/transcriptions",
        json={"recording_id": recording["id"], "priority": 70, "metadata": {"note": "a\0b"}},
        headers={"traceparent": TRACEPARENT, "Client-Session-Id": "tab-1"},
    )

    assert answer.status == 201
    assert answer.json | {"id": None, "created_at": None} == {
        **dict.fromkeys(["id", "created_at", "provider", "error", "finished_at"]),
        "recording_id": recording["id"],
        "status": "queued",
        "priority": 70,
        "metadata": {"note": "a\0b"},
        "attempts": 0,
        "unconfirmed_attempts": 0,
        "user_id": "alice",
        "options": Options().model_dump(),
        "progress": None,
        "waiting_for": {
            "reason": "provider",
            "description": "a provider to be registered",
            "until": None,
        },
        "warnings": [],
        "version": 2,
    }
    assert (await alice.get(answer.headers["Location"])).json == answer.json
    (entry,) = (await alice.get(answer.headers["Location"] + "/history"))["items"]
    assert (entry["type"], entry["from_status"], entry["to_status"]) == (
        "requested",
        None,
        "queued",
    )
    events = await api.database.fetch(
        "SELECT action, version, client_session_id FROM events ORDER BY sequence"
    )
    assert list(map(tuple, events)) == [("created", 1, None), ("queued", 2, "tab-1")]
    message = await api.value("SELECT value FROM outbox WHERE topic = 'transcription-requests'")
    assert json.loads(message)["traceparent"] == TRACEPARENT
    assert json.loads(message)["data"]["transcription_id"] == answer["id"]


async def test_racing_requests_on_two_replicas_make_one_transcription(api, make_api, alice):
    callers = [alice, (await make_api()).user("alice")]
    body = {"recording_id": (await alice.recording())["id"]}

    answers = await asyncio.gather(
        *(caller.post("/v1/transcriptions", json=body) for caller in callers * 25)
    )

    assert sorted(answer.status for answer in answers) == [200] * 49 + [201]
    assert len({answer["id"] for answer in answers}) == 1
    assert await api.value("SELECT count(*) FROM history") == 1


async def test_requests_committed_together_each_get_their_own_answer(api, alice):
    bob, carol = api.user("bob"), api.user("carol", org="other")
    ids = [(await user.recording())["id"] for user in (alice, bob, carol)]
    pairs = [(user, id) for user in (alice, bob, carol) for id in ids]

    answers = await asyncio.gather(
        *(user.post("/v1/transcriptions", json={"recording_id": id}) for user, id in pairs)
    )

    assert [answer.status for answer in answers] == [201, 403, 404, 403, 201, 404, 404, 404, 201]
    assert [answer["recording_id"] for answer in answers[::4]] == ids


async def test_after_a_failure_a_new_request_continues_the_recordings_versions(api, alice):
    first = await alice.transcription()
    await api.fail(first)

    second = await alice.transcription(recording_id=first["recording_id"])

    assert second["version"] == 4
    failed = await alice.get(f"/v1/transcriptions/{first['id']}")
    assert failed["error"] == {"code": "provider_error", "message": "The provider gave up."}


async def test_options_that_no_provider_supports_are_refused_at_once(api, alice):
    await api.database.fetch("INSERT INTO providers VALUES ('local', 0, 1, '{}')")
    body = {"recording_id": (await alice.recording())["id"], "diarize": True}

    answer = await alice.post("/v1/transcriptions", json=body)

    assert answer.is_problem(422, "unsupported_options")
    assert "local lacks diarize" in answer["detail"]


async def test_cancel_ends_it_once_and_refuses_what_has_completed(api, alice):
    queued, done = await alice.transcription(), await alice.transcription()
    await api.complete(done, transcript_of("Done."))

    first = await alice.post(f"/v1/transcriptions/{queued['id']}/cancel")
    again = await alice.post(f"/v1/transcriptions/{queued['id']}/cancel")
    late = await alice.post(f"/v1/transcriptions/{done['id']}/cancel")

    assert (first.status, first["status"], first["version"]) == (200, "cancelled", 3)
    assert again.json == first.json
    assert late.is_problem(409, "already_ended")


async def test_long_polls_outnumber_the_pool_and_wake_on_the_signal(make_api, monkeypatch):
    monkeypatch.setattr(endings, "_RECHECK_SECONDS", 300)
    api = await make_api(database_pool_size=1)
    alice = api.user()
    transcription = await alice.transcription()
    path = f"/v1/transcriptions/{transcription['id']}"
    polls = asyncio.gather(*(alice.get(f"{path}?wait=300") for _ in range(30)))
    text = asyncio.create_task(alice.get(f"{path}/transcript?wait=300&format=text"))
    await waiting(api, 31)

    assert (await alice.get(path))["status"] == "queued"
    await api.complete(transcription, transcript_of("Hello there."))

    async with asyncio.timeout(20):
        assert {answer["status"] for answer in await polls} == {"completed"}
        assert (await text).text.strip() == "Hello there."


async def test_a_long_poll_gives_the_present_state_when_its_time_is_up(alice):
    path = f"/v1/transcriptions/{(await alice.transcription())['id']}"

    assert (await alice.get(f"{path}?wait=0.05"))["status"] == "queued"
    assert (await alice.get(f"{path}/transcript?wait=0.05")).is_problem(409, "not_completed")


async def test_a_long_poll_returns_when_the_service_stops(api, alice, monkeypatch):
    monkeypatch.setattr(endings, "_RECHECK_SECONDS", 300)
    id = (await alice.transcription())["id"]
    poll = asyncio.create_task(alice.get(f"/v1/transcriptions/{id}?wait=300"))
    await waiting(api)

    api.service.stopping.set()

    assert (await asyncio.wait_for(poll, 20))["status"] == "queued"


async def test_pages_stay_stable_under_inserts(alice):
    made = [(await alice.transcription())["id"] for _ in range(5)]
    seen, params = [], {"limit": 2}
    while True:
        page = await alice.get("/v1/transcriptions", params=params)
        seen += [item["id"] for item in page["items"]]
        if not page["next_cursor"]:
            break
        params["cursor"] = page["next_cursor"]
        await alice.transcription()

    assert seen == made[::-1]


async def test_a_list_is_filtered_by_status_or_recording(api, alice):
    queued, failed, completed = [await alice.transcription() for _ in range(3)]
    await api.fail(failed)
    await api.complete(completed, transcript_of("Yes."))

    async def listed(**params):
        page = await alice.get("/v1/transcriptions", params=params)
        return [item["id"] for item in page["items"]]

    assert await listed(status="queued") == [queued["id"]]
    assert await listed(status="failed") == [failed["id"]]
    assert await listed(status="completed") == [completed["id"]]
    assert await listed(recording_id=failed["recording_id"]) == [failed["id"]]


async def test_history_with_characters_that_postgres_refuses_is_served(api, alice):
    id = (await alice.transcription())["id"]
    await api.database.fetch("UPDATE history SET details = $1", {"message": "a\0b\ud800c"})

    (entry,) = (await alice.get(f"/v1/transcriptions/{id}/history"))["items"]

    assert entry["details"] == {"message": "a\0b?c"}


async def test_the_gateway_routes_follow_a_recording_by_its_external_number(api, alice):
    recording = await alice.recording(external_id="42")

    async def request(id=42):
        body = {"profile_cue_recording_id": id}
        return await alice.post("/rpc/request_transcription", json=body)

    async def read(id):
        params = {"profile_cue_recording_id": id}
        return await alice.get("/rpc/get_recording_transcript", params=params)

    started = await request()
    id = started["recording_transcription_task_id"]
    assert (started.status, started["status"]) == (200, "started")
    assert (await request(recording["id"])).json == started.json | {"status": "in_progress"}
    assert (await read(42)).json == {"transcript": None}

    await api.complete({"id": id}, transcript_of("All done."))

    done = {"status": "already_transcribed", "recording_transcript_id": id}
    assert (await request("42")).json == done
    assert (await read(recording["id"])).json == {"transcript": transcript_of("All done.")}
    assert (await request(43)).is_problem(404, "not_found")
