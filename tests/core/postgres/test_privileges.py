"""A database user such as a managed Postgres gives, who is no superuser and creates no roles."""

from urllib.parse import urlsplit
from uuid import uuid4

import pytest

from earmark_api.auth.tenancy import open_tenants
from earmark_core.errors import EarmarkError
from earmark_core.postgres import privileges
from earmark_core.postgres.migrations import migrate
from earmark_core.postgres.sessions import lone_session
from earmark_core.settings import Settings
from tests.support.stores import execute, scratch_database


@pytest.fixture
def plain_user(postgres_url, template_database):
    """The user's name, their URL of an empty database, and an administrator's."""
    user = f"earmark_test_{uuid4().hex}"
    execute(postgres_url, f"CREATE ROLE {user} LOGIN PASSWORD 'x'")
    try:
        with scratch_database(postgres_url) as url:
            parts = urlsplit(url)
            yield (
                user,
                parts._replace(netloc=f"{user}:x@{parts.hostname}:{parts.port}").geturl(),
                url,
            )
    finally:
        execute(postgres_url, f"DROP ROLE {user}")


def statements_in(raised):
    return str(raised.value).partition("run this in the database: ")[2]


async def serves_a_tenant(url):
    async with open_tenants(Settings(database_url=url)) as tenants:
        return await tenants.fetch("acme", "SELECT * FROM recordings") == []


async def test_the_sql_in_the_message_is_all_that_a_plain_user_needs(plain_user):
    user, url, admin_url = plain_user
    execute(admin_url, "REVOKE ALL ON SCHEMA public FROM PUBLIC")

    with pytest.raises(EarmarkError, match=f"GRANT earmark_tenant TO {user};") as raised:
        await migrate(url)
    execute(admin_url, statements_in(raised))

    assert await migrate(url)
    assert await serves_a_tenant(url)


async def test_a_role_that_nobody_has_made_is_in_the_sql(plain_user, monkeypatch):
    absent = privileges.sql.standing.replace("earmark_tenant", f"absent_{uuid4().hex}")
    monkeypatch.setattr(privileges.sql, "standing", absent)

    async with lone_session(plain_user[1]) as session:
        advice = await privileges.missing_grants(session)

    assert "CREATE ROLE earmark_tenant NOLOGIN; GRANT earmark_tenant TO " in advice


async def test_the_api_names_a_lost_membership_also_in_a_schema_named_after_the_user(plain_user):
    user, url, admin_url = plain_user
    execute(admin_url, f"CREATE SCHEMA AUTHORIZATION {user}; GRANT earmark_tenant TO {user}")
    await migrate(url)
    execute(admin_url, f"REVOKE earmark_tenant FROM {user}")

    with pytest.raises(EarmarkError, match="permission denied to set role") as raised:
        await serves_a_tenant(url)
    execute(admin_url, statements_in(raised))

    assert await serves_a_tenant(url)
