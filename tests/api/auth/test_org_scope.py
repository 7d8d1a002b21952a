"""What a user, a service and an operator see of an org, with a JWT and with an API key."""

import pytest

from earmark_api.http.backend import BACKEND
from tests.api.harness import transcript_of

SUBSCRIPTIONS = "/v1/webhook-subscriptions"
HOOK = {"url": "http://127.0.0.1:9/hook"}
LISTS = [
    *("/v1/recordings?", "/v1/recordings?external_id=same&", "/v1/live-sessions?"),
    *("/v1/transcriptions?", "/v1/transcriptions?status=failed&", "/v1/search?q=hello&"),
    *("/v1/usage?group_by=user&", f"{SUBSCRIPTIONS}?"),
]


@pytest.fixture
def api_settings(api_settings):
    key = "a-key-for-tests-that-is-long-enough-too"
    return api_settings | {"allowed_networks": ["127.0.0.1/32"], "encryption_key": [key]}


@pytest.fixture(params=["jwt", "key"])
def caller(request, api):
    async def caller(role, name="backend", org="acme"):
        if request.param == "jwt":
            return api.user(name, org, role)
        maker = api.user(name, org, "operator" if role == "operator" else "service")
        made = await maker.post("/v1/api-keys", json={"name": "test", "role": role})
        return api.holding(made["key"])

    return caller


@pytest.fixture
async def paths(api):
    """Gives three users one of everything. Returns the paths of each one's things."""
    paths = {}
    for name, org in [("alice", "acme"), ("bob", "acme"), ("carol", "other")]:
        user = api.user(name, org)
        recording = await user.recording(external_id="same")
        await api.fail(await user.transcription(recording_id=recording["id"]))
        transcription = await user.transcription(recording_id=recording["id"])
        await api.complete(transcription, transcript_of("Hello there."))
        live = await user.post("/v1/live-sessions", json={"encoding": "mulaw"})
        hook = await user.post(SUBSCRIPTIONS, json=HOOK)
        await api.database.fetch(
            "INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds)"
            " VALUES ($1, $2, (now() AT TIME ZONE 'UTC')::date, 'local', 5)",
            *(org, name),
        )
        paths[name] = [
            f"/v1/recordings/{recording['id']}",
            f"/v1/live-sessions/{live['id']}",
            f"{SUBSCRIPTIONS}/{hook['id']}",
            f"{SUBSCRIPTIONS}/{hook['id']}/deliveries",
            f"/v1/live-sessions/{live['id']}/segments",
            *(
                f"/v1/transcriptions/{transcription['id']}{part}"
                for part in ("", "/history", "/transcript", "/transcript?wait=1", "/search?q=hello")
            ),
        ]
    return paths


async def users_in(caller, path):
    answer = await caller.get(path)
    assert answer.status == 200, (path, answer.body)
    return {item["user_id"] for item in answer["items"]}


async def test_a_service_lists_its_whole_org_and_no_other(caller, paths):
    service, foreign = await caller("service"), await caller("service", org="other")

    for path in LISTS:
        assert await users_in(service, f"{path}scope=org") == {"alice", "bob"}, path
        assert await users_in(foreign, f"{path}scope=org") == {"carol"}, path
        assert await users_in(service, f"{path}scope=org&user_id=bob") == {"bob"}, path
        assert await users_in(service, f"{path}scope=user") == set(), path
    first = await service.get("/v1/recordings?scope=org&limit=1")
    rest = f"/v1/recordings?scope=org&cursor={first['next_cursor']}"
    assert await users_in(service, rest) == {"alice"}


@pytest.mark.parametrize("role", ["user", "operator"])
async def test_no_other_role_has_the_scope(caller, role):
    other = await caller(role)

    for path in [*LISTS, "/v1/api-keys?"]:
        assert (await other.get(f"{path}scope=org")).is_problem(403, "forbidden"), path
    made = await other.post(SUBSCRIPTIONS, json=HOOK | {"scope": "org"})
    assert made.is_problem(403, "forbidden")
    assert (await other.get("/v1/recordings?scope=all")).is_problem(422, "invalid_request")


async def test_a_service_reads_its_org_by_id_and_changes_only_for_a_named_user(caller, paths):
    service, bob = await caller("service"), await caller("user", "bob")

    assert {(await service.get(path)).status for path in paths["alice"]} == {200}
    assert {(await service.get(path)).status for path in paths["carol"]} == {404}
    assert {(await bob.get(path)).status for path in paths["alice"]} == {404}
    for path in paths["alice"][:3]:
        assert (await service.delete(path)).status == 403
        assert (await service.delete(f"{path}?user_id=alice")).status == 204


async def test_an_orgs_subscription_is_its_services_alone(caller):
    service = await caller("service")
    made = await service.post(SUBSCRIPTIONS, json=HOOK | {"scope": "org"})
    path = f"{SUBSCRIPTIONS}/{made['id']}"
    namesake, foreign = await caller("user"), await caller("service", org="other")

    assert (made["scope"], made["user_id"]) == ("org", None)
    assert await users_in(service, SUBSCRIPTIONS) == {None}
    assert await users_in(namesake, SUBSCRIPTIONS) == set()
    assert [(await each.get(path)).status for each in (namesake, foreign)] == [404, 404]
    assert (await namesake.request("PATCH", path, json=HOOK)).status == 403
    for_one = await service.post(SUBSCRIPTIONS, json=HOOK | {"scope": "org", "user_id": "bob"})
    assert for_one.is_problem(422, "invalid_request")
    assert (await (await caller("service", "colleague")).delete(path)).status == 204


async def test_only_an_operator_reaches_a_budget(caller):
    path, body = "/v1/admin/orgs/acme/budget", {"hours_per_month": 1}

    for role, statuses in [
        ("user", [403] * 3),
        ("service", [403] * 3),
        ("operator", [200, 200, 204]),
    ]:
        who = await caller(role)
        answers = await who.request("PUT", path, json=body), await who.get(path)
        assert [each.status for each in (*answers, await who.delete(path))] == statuses


async def test_an_orgs_queries_see_no_other_org_even_when_they_name_it(api, paths):
    await api.database.fetch("INSERT INTO budgets VALUES ('acme', 1)")
    tenants = api.service.app[BACKEND].tenants

    for table in ("usage_entries", "budgets", "recordings", "live_sessions"):
        query = f"SELECT * FROM {table} WHERE org_id = 'acme'"
        assert await tenants.fetch("acme", query)
        assert await tenants.fetch("other", query) == []
