"""Numbered SQL files, each applied once. A released one is never edited."""

from pathlib import Path

from earmark_core.connecting import connect

_LOCK = "SELECT pg_advisory_xact_lock(hashtext('earmark.migrations'))"
_LEDGER = """
CREATE TABLE IF NOT EXISTS schema_migrations (
    name text PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now()
)"""
APPLIED = "SELECT name FROM schema_migrations"


def migration_files() -> list[Path]:
    return sorted(Path(__file__).parent.glob("[0-9]*.sql"))


async def migrate(database_url: str) -> list[str]:
    """Applies what is missing, all or nothing, and returns those names. Safe to race."""
    connection = await connect(database_url)
    try:
        async with connection.transaction():
            await connection.execute(_LOCK)
            await connection.execute(_LEDGER)
            applied = {row["name"] for row in await connection.fetch(APPLIED)}
            missing = [file for file in migration_files() if file.stem not in applied]
            for file in missing:
                await connection.execute(file.read_text(encoding="utf-8"))
                await connection.execute("INSERT INTO schema_migrations VALUES ($1)", file.stem)
        return [file.stem for file in missing]
    finally:
        await connection.close()
