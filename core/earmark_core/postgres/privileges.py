"""What the database user must be allowed, and the SQL with which an administrator allows it."""

from earmark_core.errors import EarmarkError
from earmark_core.postgres.outages import DatabaseUnavailable
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.sessions import Session, lone_session

sql = Queries(__file__)
TENANT_ROLE = "earmark_tenant"


async def missing_grants(session: Session) -> str | None:
    """A sentence that holds the statements to run, if any are needed."""
    (has,) = await session.fetch(sql.standing)
    user, schema = has["user_name"], has["schema_name"]
    needs = {
        f"CREATE ROLE {TENANT_ROLE} NOLOGIN;": not has["role_exists"],
        f"GRANT {TENANT_ROLE} TO {user};": not has["may_take_role"],
        f"ALTER ROLE {TENANT_ROLE} NOSUPERUSER NOBYPASSRLS;": has["role_bypasses"],
        f"GRANT USAGE, CREATE ON SCHEMA {schema} TO {user};": not has["may_create"],
        f"GRANT USAGE ON SCHEMA {schema} TO {TENANT_ROLE};": not has["role_sees_schema"],
    }
    statements = " ".join(statement for statement, is_needed in needs.items() if is_needed)
    return f"Have an administrator run this in the database: {statements}" if statements else None


async def require_row_security(session: Session) -> None:
    """For a session that has taken the tenants' role."""
    tables = await session.fetch(sql.guarded_tables)
    exposed = [table["name"] for table in tables if not table["is_in_force"]]
    if exposed or not tables:
        where = ", ".join(exposed) or "any table"
        raise EarmarkError(f"Row-level security is not in force for {TENANT_ROLE} on {where}.")


async def require_tenancy(url: str) -> None:
    """Tries the tenants' role as the API takes it. The error says what an administrator can do."""
    try:
        async with lone_session(url, {"role": TENANT_ROLE}) as session:
            await require_row_security(session)
    except DatabaseUnavailable:
        raise
    except EarmarkError as error:
        async with lone_session(url) as session:
            remedy = await missing_grants(session) or (
                f"Each table needs ENABLE ROW LEVEL SECURITY, and {TENANT_ROLE} must not own it."
            )
        raise EarmarkError(f"{error} {remedy}") from error
