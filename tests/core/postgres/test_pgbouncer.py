import asyncio
from urllib.parse import urlsplit

import asyncpg
import pytest

from earmark.doctor.stores import check_postgres
from earmark_api.auth.tenancy import open_tenants
from earmark_core.errors import EarmarkError
from earmark_core.postgres.database import open_database
from earmark_core.postgres.signals import Channel, listen
from earmark_core.runtime.cancellation import cancel
from earmark_core.settings import Settings
from tests.support.pgbouncer import POOL_MODES, pgbouncer
from tests.support.waiting import until

STATE = """
SELECT current_user, current_setting('earmark.org', true), current_setting('enable_seqscan'),
       current_setting('work_mem'), (SELECT count(*) FROM pg_prepared_statements)"""


@pytest.fixture(params=POOL_MODES)
def pooled_url(request, database_url):
    with pgbouncer(database_url, request.param) as url:
        yield url


@pytest.fixture
def transaction_url(database_url):
    with pgbouncer(database_url, "transaction") as url:
        yield url


async def test_a_whole_job_completes(pooled_url, database_url, make_stack):
    stack = await make_stack(database_url=pooled_url, database_direct_url=database_url)

    id = await stack.request()

    await stack.reaches(id, "completed")
    assert await stack.text(id) == "Hello from the stand-in."
    await until(lambda: stack.value("SELECT body IS NOT NULL FROM analyses"))


async def test_settings_hold_for_a_tenant_and_reach_no_other_client(database_url):
    with pgbouncer(database_url, "transaction", default_pool_size=1) as url:
        other = await asyncpg.connect(url, statement_cache_size=0)
        user, _, *before = await other.fetchrow(STATE)
        settings = Settings(database_url=f"{url}?options=-c%20work_mem%3D7MB")
        async with open_tenants(settings) as tenants:
            (inside,) = await tenants.fetch("acme", STATE)
            after = await other.fetchrow(STATE)
        await other.close()

    assert tuple(inside) == ("earmark_tenant", "acme", "off", "7MB", 0)
    assert tuple(after) == (user, "", *before)


async def test_a_direct_connection_keeps_its_statements_and_opens_no_transaction(database_url):
    async with open_tenants(Settings(database_url=database_url)) as tenants:
        async with tenants.session("acme") as session:
            state = await session.fetchrow(STATE)
            plain = []
            session.connection.add_query_logger(lambda record: plain.append(record.query))
        await tenants.fetch("acme", STATE)
        await until(lambda: plain)

    assert tuple(state)[:3] == ("earmark_tenant", "acme", "off")
    assert state[-1] > 0
    assert plain == [STATE]


async def test_signals_arrive_over_the_direct_url(transaction_url, database_url):
    heard = []
    settings = Settings(database_url=transaction_url, database_direct_url=database_url)
    async with open_database(settings) as database:
        listening = asyncio.create_task(listen(database.url, {Channel.ENDED: heard.append}))
        await until(lambda: heard)
        async with database.transaction() as session:
            session.signal(Channel.ENDED, ["one"])

        await until(lambda: ["one"] in heard)
        await cancel(listening)


async def test_a_listener_that_cannot_hear_is_told_to_look_again_and_again(transaction_url):
    heard = []
    listening = asyncio.create_task(listen(transaction_url, {Channel.ENDED: heard.append}))

    await until(lambda: heard[:2] == [None, None])
    await cancel(listening)


async def test_doctor_asks_for_the_direct_url_in_transaction_mode(transaction_url, database_url):
    without = await check_postgres(Settings(database_url=transaction_url))
    having = Settings(database_url=transaction_url, database_direct_url=database_url)

    assert without.outcome == "warning"
    assert "EARMARK_DATABASE_DIRECT_URL" in without.cure
    assert (await check_postgres(having)).outcome == "ok"


async def test_session_mode_needs_no_direct_url(database_url):
    with pgbouncer(database_url, "session") as url:
        finding = await check_postgres(Settings(database_url=url))

    assert (finding.outcome, "through a pooler" in finding.detail) == ("ok", True)


async def test_what_the_pooler_refuses_is_a_mistake_and_no_outage(transaction_url, database_url):
    parts = urlsplit(transaction_url)
    with pgbouncer(database_url, "statement") as statement_url:
        for url, cause in {
            transaction_url.replace(f":{parts.password}@", ":wrong@"): "authentication failed",
            parts._replace(path="/other").geturl(): "no such database",
            f"{transaction_url}?no_such_thing=1": "no_such_thing",
            statement_url: "statement pooling",
        }.items():
            with pytest.raises(EarmarkError, match=f"EARMARK_DATABASE_URL does not work.*{cause}"):
                async with open_database(Settings(database_url=url)):
                    pass
