"""The queries that run for each request, part or sweep read few rows of full tables."""

from datetime import timedelta
from uuid import UUID

from earmark_api.uploads import finishing, parts, routes
from tests.support.plans import rows_read

ONE, DAY = UUID(int=7), timedelta(days=1)
FILL = """
WITH numbered AS (
    SELECT n, lpad(to_hex(n), 32, '0')::uuid AS id FROM generate_series(1, 5000) AS n
), begun AS (
    INSERT INTO uploads (id, secret_hash, org_id, user_id, size_bytes, expires_at)
    SELECT id, uuid_send(id), 'acme', n::text, 10, now() + interval '1 day' FROM numbered
)
INSERT INTO upload_parts SELECT id, 'acme', id, 0, now() FROM numbered
"""
QUERIES = [
    (routes.sql.by_secret, ONE.bytes),
    (routes.sql.insert, "acme", "7", ONE, b"", 10, None, None, DAY, 0),
    (parts.sql.join, ONE, ONE, 0, 5, DAY, DAY),
    (parts.sql.in_order, ONE),
    (parts.sql.loose, 200),
    (finishing.sql.end, ONE, ONE, None, DAY),
    (finishing.sql.take_over, DAY),
    (finishing.sql.expire,),
]


async def test_a_query_reads_about_the_rows_that_it_needs(make_stack):
    database = (await make_stack([], database_pool_size=1)).database
    # After five runs, Postgres may keep the plan that suited the empty tables.
    for query in QUERIES * 7:
        await database.fetch(*query)
    await database.fetch(FILL)

    async with database.session() as session:
        read = {query[0]: await rows_read(session, *query) for query in QUERIES}

    assert {query: rows for query, rows in read.items() if rows > 100} == {}
