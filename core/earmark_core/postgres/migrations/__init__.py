"""Numbered SQL files, each applied once. A released one is never edited."""

from pathlib import Path

import asyncpg

from earmark_core.errors import EarmarkError
from earmark_core.postgres.privileges import missing_grants
from earmark_core.postgres.sessions import Session, lone_session

_LOCK = "SELECT pg_advisory_xact_lock(hashtext('earmark.migrations'))"
_LEDGER = """
CREATE TABLE IF NOT EXISTS schema_migrations (
    name text PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now()
)"""
APPLIED = "SELECT name FROM schema_migrations"


def migration_files() -> list[Path]:
    return sorted(Path(__file__).parent.glob("[0-9]*.sql"))


async def applied_migrations(session: Session) -> set[str]:
    try:
        return {row["name"] for row in await session.fetch(APPLIED)}
    except asyncpg.UndefinedTableError:
        return set()
    except asyncpg.InsufficientPrivilegeError as error:
        raise _not_permitted(error, "Connect as the user who owns Earmark's tables.") from error


async def migrate(database_url: str) -> list[str]:
    """Applies what is missing, all or nothing, and returns those names. Safe to race."""
    async with lone_session(database_url) as session:
        try:
            async with session.transaction():
                return await _apply_missing(session)
        except (asyncpg.InsufficientPrivilegeError, asyncpg.InvalidSchemaNameError) as error:
            remedy = await missing_grants(session) or "Connect as the owner of Earmark's tables."
            raise _not_permitted(error, remedy) from error


async def _apply_missing(session: Session) -> list[str]:
    await session.execute(_LOCK)
    await session.execute(_LEDGER)
    applied = await applied_migrations(session)
    missing = [file for file in migration_files() if file.stem not in applied]
    for file in missing:
        await session.execute(file.read_text(encoding="utf-8"))
        await session.execute("INSERT INTO schema_migrations VALUES ($1)", file.stem)
    return [file.stem for file in missing]


def _not_permitted(error: Exception, remedy: str) -> EarmarkError:
    cause = str(error).splitlines()[0]
    return EarmarkError(f"The database user cannot set up or read the schema: {cause}. {remedy}")
