import asyncio
from contextlib import ExitStack
from urllib.parse import urlsplit
from uuid import uuid4

import asyncpg
import pytest

from earmark_api.auth.tenancy import open_tenants
from earmark_api.http.backend import BACKEND
from earmark_api.recordings import routes as recordings
from earmark_core.errors import EarmarkError
from earmark_core.postgres.migrations import migrate, migration_files
from earmark_core.settings import Settings
from tests.api.harness import transcript_of, wav
from tests.support.pgbouncer import POOL_MODES, pgbouncer
from tests.support.stores import execute, scratch_database
from tests.support.waiting import until


@pytest.fixture(params=["direct", *POOL_MODES])
def reach(request, postgres_url):
    """Turns a database's URL into the one that the API is given: its own, or PgBouncer's."""
    with ExitStack() as exits:
        if request.param == "direct":
            yield lambda url: url
        else:
            yield lambda url: exits.enter_context(pgbouncer(url, request.param))


@pytest.fixture
def api_settings(api_settings, reach):
    return api_settings | {"database_url": reach(api_settings["database_url"])}


async def test_a_query_stripped_of_its_filter_sees_one_org_though_a_superuser_runs_it(
    make_api, monkeypatch
):
    api = await make_api(database_pool_size=1)
    assert await api.value("SELECT rolsuper FROM pg_roles WHERE rolname = session_user")
    users = api.user("alice"), api.user("carol", org="other")
    own = [(await user.recording())["id"] for user in users]
    unfiltered = (
        "SELECT * FROM recordings WHERE num_nulls($1::text, $2::text, $3::uuid, $4::int) = 0"
    )
    monkeypatch.setattr(recordings.sql, "page", unfiltered)

    pages = await asyncio.gather(*(user.get("/v1/recordings") for user in users * 10))

    assert [[item["id"] for item in page["items"]] for page in pages] == [[id] for id in own] * 10


async def test_long_polls_that_share_a_query_each_get_their_own_and_no_others(api):
    users = [api.user("alice"), api.user("bob"), api.user("alice", org="other")]
    owned = [(user, await user.transcription()) for user in users]
    for number, (_, transcription) in enumerate(owned):
        await api.complete(transcription, transcript_of(f"Number {number}."))

    answers = await asyncio.gather(
        *(
            user.get(f"/v1/transcriptions/{transcription['id']}/transcript?wait=5")
            for user in users
            for _, transcription in owned
        )
    )

    assert [answer.json.get("text", answer.status) for answer in answers] == [
        *("Number 0.", 404, 404),
        *(404, "Number 1.", 404),
        *(404, 404, "Number 2."),
    ]


async def test_every_table_that_a_tenant_can_read_shows_no_row_of_another_org(api, alice):
    transcription = await alice.transcription()
    await api.complete(transcription, transcript_of("Private."))
    await alice.post("/v1/recordings", data=wav(), headers={"Idempotency-Key": "k"})
    readable = await api.database.fetch(
        "SELECT tablename, rowsecurity FROM pg_tables WHERE schemaname = 'public'"
        " AND has_table_privilege('earmark_tenant', 'public.' || tablename, 'SELECT')"
    )
    tenants = api.service.app[BACKEND].tenants

    assert await tenants.fetch("acme", "SELECT * FROM transcripts")
    for table, is_secured in readable:
        assert is_secured, table
        assert await tenants.fetch("other", f"SELECT * FROM {table}") == []
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await tenants.fetch("acme", "UPDATE recordings SET org_id = 'other'")


async def test_a_rollback_does_not_bring_back_the_org_from_before(make_api):
    tenants = (await make_api(database_pool_size=1)).service.app[BACKEND].tenants
    await tenants.fetch("first", "SELECT 1")
    with pytest.raises(asyncpg.DivisionByZeroError):
        async with tenants.transaction("second") as session:
            await session.execute("SELECT 1 / 0")

    assert (await tenants.fetch("second", "SHOW earmark.org"))[0][0] == "second"


@pytest.mark.parametrize("org", ["o'brien", "back\\slash'; --", "$1 Größe 東京"])
async def test_the_name_of_an_org_stays_text(api, org):
    tenants = api.service.app[BACKEND].tenants

    assert (await tenants.fetch(org, "SHOW earmark.org"))[0][0] == org


async def test_the_api_does_not_start_where_row_level_security_is_off(api_settings, database_url):
    execute(database_url, "ALTER TABLE transcripts DISABLE ROW LEVEL SECURITY")

    with pytest.raises(EarmarkError, match=r"not in force .* on transcripts\..*ENABLE ROW LEVEL"):
        async with open_tenants(Settings(**api_settings)):
            pass


async def test_a_new_connection_is_not_lent_once_row_level_security_is_off(
    api_settings, database_url
):
    async with open_tenants(Settings(**api_settings)) as tenants:
        execute(database_url, "ALTER TABLE recordings DISABLE ROW LEVEL SECURITY")

        with pytest.raises(EarmarkError, match="not in force"):
            await tenants.fetch("acme", "SELECT * FROM recordings")


async def test_an_owner_who_is_no_superuser_can_migrate_and_is_confined(
    postgres_url, template_database, reach
):
    owner = f"earmark_test_{uuid4().hex}"
    admin = await asyncpg.connect(postgres_url)
    await admin.execute(f"CREATE ROLE {owner} LOGIN PASSWORD 'x' IN ROLE earmark_tenant")
    try:
        with scratch_database(postgres_url) as url:
            parts = urlsplit(url)
            await admin.execute(f"ALTER DATABASE {parts.path[1:]} OWNER TO {owner}")
            own_url = parts._replace(netloc=f"{owner}:x@{parts.hostname}:{parts.port}").geturl()
            own_url = reach(own_url)
            await migrate(own_url)
            async with open_tenants(Settings(database_url=own_url)) as tenants:
                (row,) = await tenants.fetch("acme", "SELECT row_security_active('recordings')")
            assert row[0]
    finally:
        await admin.execute(f"DROP ROLE {owner}")
        await admin.close()


async def test_a_service_acts_for_the_user_that_it_names_within_its_org(api):
    service, seven = api.user("gateway", role="service"), api.user("7")
    recording = await service.recording(user_id="7")
    transcription = await service.transcription(recording_id=recording["id"], user_id=7)
    path = f"/v1/transcriptions/{transcription['id']}"

    assert (await seven.get(path)).status == 200
    assert (await service.get(f"{path}?user_id=7")).status == 200
    assert (await service.get(f"{path}?user_id=8")).status == 404
    assert (await service.get(path))["user_id"] == "7"
    foreign = api.user("gateway", org="other", role="service")
    assert (await foreign.get(f"{path}?user_id=7")).status == 404


async def test_a_user_cannot_name_another(api, alice):
    body = {"recording_id": (await alice.recording())["id"], "user_id": "alice"}
    bob = api.user("bob")

    assert (await bob.post("/v1/transcriptions", json=body)).is_problem(403, "forbidden")
    assert (await bob.get("/v1/recordings?user_id=alice")).is_problem(403, "forbidden")


async def test_an_operator_reads_and_cancels_any_transcription_by_id(api, alice):
    operator = api.user("root", org="other", role="operator")
    path = f"/v1/transcriptions/{(await alice.transcription())['id']}"

    assert (await operator.get(path))["status"] == "queued"
    assert (await operator.post(f"{path}/cancel"))["status"] == "cancelled"
    assert len((await operator.get(f"{path}/history"))["items"]) == 2
    assert (await operator.get("/v1/transcriptions"))["items"] == []


async def test_databases_that_migrate_at_once_make_the_role_between_them(postgres_url):
    role = f"earmark_test_{uuid4().hex}"
    (migration,) = (file.read_text() for file in migration_files() if file.stem == "0004_api")
    making = migration[migration.index("DO $$") : migration.index("END $$;") + 7]
    making = making.replace("earmark_tenant", role)
    first, second = [await asyncpg.connect(postgres_url) for _ in range(2)]
    blocked = "SELECT pg_blocking_pids($1) <> '{}'"
    try:
        async with first.transaction():
            await first.execute(making)
            racing = asyncio.create_task(second.execute(making))
            await until(lambda: first.fetchval(blocked, second.get_server_pid()))

        assert await racing == "DO"
    finally:
        await first.execute(f"DROP ROLE IF EXISTS {role}")
        await asyncio.gather(first.close(), second.close())
