"""How much work a query is, counted in rows, which does not vary as its time would."""

_ROWS_READ = """
SELECT sum(pg_stat_get_xact_tuples_returned(oid) + pg_stat_get_xact_tuples_fetched(oid))
FROM pg_class WHERE relnamespace = 'public'::regnamespace
"""


async def rows_read(session, query, *arguments):
    """Of tables and of indexes. What the query changes is rolled back."""
    await session.execute("BEGIN")
    try:
        before = await session.fetchval(_ROWS_READ)
        await session.fetch(query, *arguments)
        return await session.fetchval(_ROWS_READ) - before
    finally:
        await session.execute("ROLLBACK")


async def rows_read_once_filled(session, queries, *filling):
    """By name, for queries that were planned while the tables were empty."""
    # After five runs, Postgres may keep one plan for good.
    for query in [*queries.values()] * 7:
        await rows_read(session, *query)
    for statement in filling:
        await session.execute(statement)
    return {name: await rows_read(session, *query) for name, query in queries.items()}
