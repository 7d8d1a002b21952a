import asyncio
import json

import aiohttp

from earmark_api import service
from earmark_api.http.backend import BACKEND
from earmark_api.http.call import Call
from earmark_api.http.routing import Created, Routes
from earmark_api.upkeep import tidy
from earmark_contracts.api.base import Output
from tests.api.harness import wav

KEY = {"Idempotency-Key": "key-1"}


async def upload(user, sound=None):
    return await user.post("/v1/recordings", data=sound or wav(), headers=KEY)


async def test_a_repeat_gets_the_first_answer_though_things_have_moved_on(api, alice):
    fields = {"recording_id": (await alice.recording())["id"], "metadata": {"a": 1, "b": 2}}
    first = await alice.post("/v1/transcriptions", json=fields, headers=KEY)
    await api.fail(first.json)

    respelt = json.dumps(fields, sort_keys=True, indent=2)
    repeat = await alice.post("/v1/transcriptions", data=respelt, headers=KEY)

    assert (repeat.status, repeat.body) == (201, first.body)
    assert repeat.headers["Location"] == first.headers["Location"]
    assert repeat.headers["Idempotent-Replayed"] == "true"
    assert await api.value("SELECT count(*) FROM transcriptions") == 1


async def test_racing_repeats_on_two_replicas_store_one_recording(api, make_api, alice):
    callers = [alice, (await make_api()).user("alice")]

    answers = await asyncio.gather(*map(upload, callers * 10))

    assert {(answer.status, answer.body) for answer in answers} == {(201, answers[0].body)}
    assert len(api.stored_files()) == 1


async def test_a_form_is_the_same_request_under_another_boundary(alice):
    async def send():
        form = aiohttp.FormData()
        form.add_field("file", wav(), filename="a.wav")
        return await alice.post("/v1/recordings", data=form, headers=KEY)

    first, repeat = await send(), await send()

    assert (repeat.status, repeat.body) == (201, first.body)


async def test_a_key_is_refused_for_another_request(alice):
    first = await upload(alice)

    for answer in (
        await upload(alice, wav(level=1)),
        await alice.post("/v1/recordings?filename=b.wav", data=wav(), headers=KEY),
        await alice.post("/v1/transcriptions", json={"recording_id": first["id"]}, headers=KEY),
    ):
        assert answer.is_problem(422, "idempotency_key_reused")


async def test_a_key_is_one_users_own(api, alice):
    users = alice, api.user("bob"), api.user("alice", org="other")

    assert len({(await upload(user))["id"] for user in users}) == 3


async def test_a_refusal_leaves_the_key_free(alice):
    assert (await upload(alice, b"no audio")).status == 422
    assert (await upload(alice)).status == 201


async def test_the_key_of_a_request_that_died_is_taken_over(api, alice):
    await api.database.fetch(
        "INSERT INTO idempotency_keys VALUES"
        " ('acme', 'alice', 'key-1', gen_random_uuid(), now() + interval '0.1 seconds')"
    )

    assert (await upload(alice)).status == 201


async def test_a_key_is_forgotten_after_a_day(api, alice):
    first = await upload(alice)
    backend = api.service.app[BACKEND]
    await tidy(backend)
    assert (await upload(alice))["id"] == first["id"]

    await api.database.fetch(
        "UPDATE idempotency_keys SET created_at = now() - interval '25 hours',"
        " claimed_until = claimed_until - interval '25 hours'"
    )
    await tidy(backend)

    assert (await upload(alice))["id"] != first["id"]


async def test_a_key_can_be_required_and_must_be_well_formed(make_api):
    alice = (await make_api(require_idempotency_key=True)).user()

    async def post(**headers):
        return await alice.post("/v1/recordings", data=wav(), headers=headers)

    assert (await post()).is_problem(400, "idempotency_key_required")
    assert (await post(**{"Idempotency-Key": "é"})).is_problem(400, "malformed_idempotency_key")
    assert (await post(**KEY)).status == 201


async def test_a_secret_that_is_shown_once_is_not_kept(make_api, monkeypatch):
    class Pass(Output):
        secret: str | None

    routes = Routes("Passes")

    @routes.post("/v1/passes", shown_once=["secret"])
    async def create_pass(call: Call) -> Created[Pass]:
        return Created(Pass(secret="hush"), "/v1/passes/1")

    monkeypatch.setattr(service, "ROUTES", routes)
    alice = (await make_api()).user()

    answers = [await alice.post("/v1/passes", headers=KEY) for _ in range(2)]

    assert [(answer.status, answer["secret"]) for answer in answers] == [(201, "hush"), (201, None)]
