"""The queries that run for each chunk, socket or sweep read few rows of full tables."""

from datetime import UTC, datetime
from uuid import UUID

from earmark_api.live_sessions import committing, following, lifecycle, outgoing, routes
from earmark_core.records import live_chunks
from earmark_live.composing import sweep
from tests.support.plans import rows_read

ONE = UUID(int=7)
FILL = """
WITH numbered AS (
    SELECT n, lpad(to_hex(n), 32, '0')::uuid AS id FROM generate_series(1, 5000) AS n
), started AS (
    INSERT INTO live_sessions (id, org_id, user_id, status, encoding, captions, final_pass)
    SELECT id, 'acme', 'alice', CASE n WHEN 7 THEN 'recording' ELSE 'ended' END, 'mulaw', true, true
    FROM numbered
), stored AS (
    INSERT INTO live_chunks SELECT $1, n, 'acme', 'ab' FROM numbered
)
INSERT INTO live_segments SELECT $1, n, 'acme', n, '{}' FROM numbered
"""
QUERIES = [
    (committing.sql.lock, [ONE]),
    (committing.sql.conflicts, ONE, [70], [b"ab"]),
    (committing.sql.update, [ONE], [1], [1], [{"gaps": []}], [2]),
    (following.sql.states, [ONE]),
    (lifecycle.sql.standing, "acme", "alice", "7"),
    (outgoing.sql.segments, ONE, 4990),
    (routes.sql.one, ONE, "acme"),
    (routes.sql.page, "acme", "alice", UUID(int=4000), 20, None),
    (live_chunks.sql.page, ONE, 4990),
    (sweep.sql.forgotten, 900, 3600, datetime.now(UTC)),
    (sweep.sql.overdue, 60),
]


async def test_a_query_reads_about_the_rows_that_it_needs(make_stack):
    database = (await make_stack([], database_pool_size=1)).database
    # After five runs, Postgres may keep the plan that suited the empty tables.
    for query in QUERIES * 7:
        await database.fetch(*query)
    await database.fetch(FILL, ONE)

    async with database.session() as session:
        read = {query[0]: await rows_read(session, *query) for query in QUERIES}

    assert {query: rows for query, rows in read.items() if rows > 100} == {}
