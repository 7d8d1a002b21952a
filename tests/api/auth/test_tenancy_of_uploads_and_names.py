import pytest

from earmark_api.http.backend import BACKEND
from tests.api.harness import wav
from tests.api.transcripts.test_speakers import NAMES, finished, name
from tests.api.uploads.tus import TUS, begin, begun, head, send
from tests.support.pgbouncer import pgbouncer

AUDIO = wav()


@pytest.fixture(params=["token", "api key", "token behind PgBouncer"])
def credential(request):
    return request.param


@pytest.fixture
def api_settings(api_settings, credential):
    if "PgBouncer" in credential:
        with pgbouncer(api_settings["database_url"], "transaction") as url:
            yield api_settings | {"database_url": url}
    else:
        yield api_settings


@pytest.fixture
def caller(api, credential):
    async def caller(user, org="acme", role="user"):
        if credential != "api key":
            return api.user(user, org, role)
        wanted = {"name": "test", "user_id": user, "role": role}
        made = await api.user("backend", org, "service").post("/v1/api-keys", json=wanted)
        return api.holding(made["key"])

    return caller


async def test_an_upload_becomes_a_recording_of_the_user_that_it_was_begun_for(api, caller):
    alice, service = await caller("alice"), await caller("backend", role="service")
    strangers = [await caller("bob"), await caller("alice", "other")]
    strangers.append(await caller("backend", "other", "service"))

    for path in (
        await begun(alice, len(AUDIO)),
        await begun(service, len(AUDIO), params={"user_id": "alice"}),
        await begun(service, len(AUDIO), user_id="alice"),
    ):
        # A token beside the URL changes nothing.
        await send(api, path, 0, AUDIO, {"Authorization": f"Bearer {strangers[1].token}"})
        recording = f"/v1/recordings/{(await api.holding(None).get(path))['recording_id']}"
        assert (await alice.get(recording)).status == 200
        assert [(await each.get(recording)).status for each in strangers] == [404] * 3


async def test_only_a_service_begins_an_upload_for_another(api, caller):
    bob = await caller("bob")

    assert (await begin(api.holding(None), 10)).is_problem(401, "unauthorized")
    assert (await begin(bob, 10, user_id="alice")).is_problem(403, "forbidden")
    assert (await begin(bob, 10, params={"user_id": "alice"})).is_problem(403, "forbidden")


async def test_nothing_but_its_url_reaches_an_upload(api, caller):
    path = await begun(await caller("alice"), 10)
    await send(api, path, 0, b"x")
    guesses = [path[:-1], f"/v1/uploads/{await api.value('SELECT id FROM uploads')}"]
    headers = TUS | {"Upload-Offset": "1"}

    for asker in (await caller("alice"), await caller("backend", role="service")):
        for method in ("GET", "HEAD", "PATCH", "DELETE"):
            for guess in guesses:
                assert (await asker.request(method, guess, headers=headers)).status == 404
    for table in ("uploads", "upload_parts"):
        tenants = api.service.app[BACKEND].tenants
        assert await tenants.fetch("acme", f"SELECT * FROM {table}")
        assert not await tenants.fetch("other", f"SELECT * FROM {table}")
    assert (await head(api, path)).headers["Upload-Offset"] == "1"


async def test_only_the_owner_and_a_service_that_acts_for_them_name_speakers(api, caller):
    path, service = await finished(api), await caller("backend", role="service")
    foreign = await caller("backend", "other", "service")

    assert (await name(await caller("alice"), path, {"speaker_0": "A"})).status == 200
    assert (await name(service, path, NAMES, user_id="alice")).status == 200
    for stranger, params, reading, writing in [
        (await caller("bob"), {}, 404, 403),
        (await caller("alice", "other"), {}, 404, 404),
        (service, {}, 200, 403),
        (service, {"user_id": "bob"}, 404, 403),
        (foreign, {"user_id": "alice"}, 404, 404),
        (api.user("olga", "operations", "operator"), {}, 200, 404),
    ]:
        assert (await stranger.get(f"{path}/speakers", params=params)).status == reading
        assert (await name(stranger, path, {}, **params)).status == writing
    assert (await api.user().get(f"{path}/speakers")).json == NAMES
