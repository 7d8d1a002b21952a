from datetime import UTC, datetime, timedelta

import aiohttp
import pytest

from earmark_api.auth import api_keys
from tests.support.waiting import until

KEYS = "/v1/api-keys"


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    assert api_keys.TRUSTED_SECONDS * 2 < 5, "A socket may open on a key that is about to be read."
    monkeypatch.setattr(api_keys, "TRUSTED_SECONDS", 0.2)


@pytest.fixture
def backend(api):
    return api.user("backend", role="service")


def in_days(days):
    return (datetime.now(UTC) + timedelta(days=days)).isoformat()


async def made(maker, **fields):
    answer = await maker.post(KEYS, json={"name": "an app"} | fields)
    assert answer.status == 201, answer.body
    return answer.json


async def is_refused(user):
    return (await user.get("/v1/recordings")).status == 401


async def test_a_key_is_its_user_and_its_last_use_is_recorded(api, alice, backend):
    recording, key = await alice.recording(), await made(backend, user_id="alice")
    assert (key["role"], key["expires_at"], key["last_used_at"]) == ("user", None, None)

    listed = await api.holding(key["key"]).get("/v1/recordings")

    assert [each["id"] for each in listed["items"]] == [recording["id"]]
    assert (await backend.get(f"{KEYS}/{key['id']}"))["last_used_at"]


async def test_a_key_is_shown_once_and_stored_nowhere(api, backend):
    request = {"json": {"name": "an app"}, "headers": {"Idempotency-Key": "once"}}
    first, repeat = await backend.post(KEYS, **request), await backend.post(KEYS, **request)

    assert repeat.json == first.json | {"key": None}
    assert (await backend.get(KEYS))["items"] == [repeat.json]
    stored = await api.value("SELECT api_keys::text FROM api_keys")
    secret = first["key"].removeprefix("earmark_")
    assert secret not in stored and secret.encode().hex() not in stored
    assert first["key"].endswith(first["hint"])


@pytest.mark.parametrize(
    ("maker", "fields", "status"),
    [
        ("user", {}, 403),
        ("service", {"user_id": "bob"}, 201),
        ("service", {"role": "service"}, 201),
        ("service", {"role": "operator"}, 403),
        ("operator", {"role": "operator"}, 201),
        ("operator", {"role": "service"}, 403),
        ("operator", {"user_id": "bob"}, 403),
        ("service", {"org_id": "other"}, 422),
        ("service", {"expires_at": "2020-01-01T00:00:00Z"}, 422),
        ("service", {"expires_at": "9999-12-31T23:59:59-12:00"}, 422),
    ],
)
async def test_a_key_has_no_more_rights_than_its_maker(api, maker, fields, status):
    answer = await api.user(role=maker).post(KEYS, json={"name": "an app"} | fields)

    assert answer.status == status, answer.body


async def test_a_key_that_a_key_made_ends_with_it(api, backend):
    parent = await made(backend, role="service", expires_at=in_days(10))
    as_parent = api.holding(parent["key"])

    longer = await as_parent.post(KEYS, json={"name": "an app", "expires_at": in_days(11)})
    child = await made(as_parent)
    assert longer.is_problem(403, "forbidden")
    assert child["expires_at"] == parent["expires_at"]
    assert not await is_refused(api.holding(child["key"]))

    await backend.delete(f"{KEYS}/{parent['id']}")
    assert await is_refused(api.holding(child["key"]))


async def test_an_expired_or_unknown_key_is_refused_with_the_cause(api, backend):
    key = (await made(backend, expires_at=in_days(1)))["key"]
    await api.database.fetch("UPDATE api_keys SET expires_at = now() - interval '1 second'")

    assert "expired" in (await api.holding(key).get("/v1/recordings"))["detail"]
    assert "revoked" in (await api.holding(key[:-1]).get("/v1/recordings"))["detail"]


async def test_an_operators_key_follows_the_operators_org(api, make_api):
    key = (await made(api.user(role="operator"), role="operator"))["key"]
    stricter = await make_api(jwt_operator_org="staff")

    assert (await api.holding(key).get(KEYS)).status == 200
    assert (await stricter.holding(key).get(KEYS)).status == 403


async def test_keys_are_seen_and_revoked_only_by_their_orgs_services_and_by_operators(api, backend):
    operator = api.user("root", role="operator")
    alices, roots = await made(backend, user_id="alice"), await made(operator, role="operator")
    outsider = api.user("backend", org="other", role="service")

    async def seen(user, **params):
        return [each["id"] for each in (await user.get(KEYS, params=params))["items"]]

    assert await seen(operator) == [roots["id"], alices["id"]]
    assert await seen(backend) == await seen(backend, user_id="alice") == [alices["id"]]
    assert await seen(outsider) == await seen(backend, user_id="root") == []
    for user, key, status in [
        (outsider, alices, 404),
        (backend, roots, 404),
        (api.user(), alices, 403),
    ]:
        for method in ("GET", "DELETE"):
            assert (await user.request(method, f"{KEYS}/{key['id']}")).status == status
    elsewhere = api.user("root", org="other", role="operator")
    assert (await elsewhere.delete(f"{KEYS}/{alices['id']}")).status == 204


async def test_revoking_reaches_another_replica_with_its_socket_and_console(make_api, backend):
    replica, key, kept = await make_api(), await made(backend), await made(backend)
    cookie = {"Cookie": f"earmark_session={key['key']}"}

    async def console():
        return await replica.holding(None).get(
            "/console/transcriptions", headers=cookie, allow_redirects=False
        )

    async with (
        replica.http.ws_connect(f"{replica.url}/ws?token={key['key']}") as socket,
        replica.http.ws_connect(f"{replica.url}/ws?token={kept['key']}") as other,
    ):
        assert (await console()).status == 200
        assert (await backend.delete(f"{KEYS}/{key['id']}")).status == 204

        closing = await socket.receive(timeout=30)
        assert (closing.type, closing.data) == (aiohttp.WSMsgType.CLOSE, 1008)
        assert "revoked" in closing.extra
        await other.ping()
        assert not other.closed
    await until(lambda: is_refused(replica.holding(key["key"])))
    assert (await console()).status == 303
    assert not await is_refused(replica.holding(kept["key"]))
