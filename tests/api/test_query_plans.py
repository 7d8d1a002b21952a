"""The API's queries read few rows of full tables, under the policies too."""

from uuid import UUID

import pytest

from earmark_api.http.backend import BACKEND
from earmark_api.recordings import routes as recordings
from earmark_api.transcriptions import requesting
from earmark_api.transcriptions import routes as transcriptions
from earmark_api.transcriptions import rpc as gateway
from earmark_api.transcripts import routes as transcripts
from tests.support.plans import rows_read

ROWS = 5000
ONE = UUID(int=7)
LAST = UUID(int=2**128 - 1)
FILL = f"""
WITH numbered AS (
    SELECT n, lpad(to_hex(n), 32, '0')::uuid AS id FROM generate_series(1, {ROWS}) AS n
), recorded AS (
    INSERT INTO recordings (
        id, org_id, user_id, external_id, storage_key, content_type, size_bytes, container, codec,
        channels, sha256
    )
    SELECT id, 'acme', 'alice', n, '', '', 1, '', '', 1, n FROM numbered
), requested AS (
    INSERT INTO transcriptions (id, recording_id, org_id, user_id, status)
    SELECT id, id, 'acme', 'alice', CASE n WHEN 1 THEN 'failed' ELSE 'completed' END FROM numbered
)
INSERT INTO transcripts
SELECT id, 'acme', 'alice', id, '', ARRAY['common', 'rare' || n] FROM numbered
"""
SEARCH = "SELECT * FROM transcripts_holding($1, 'alice', $2, 21)"
QUERIES = [
    (requesting.sql.lock_recordings, [ONE], "acme"),
    (requesting.sql.live, [ONE]),
    (recordings.sql.one, ONE, "acme"),
    (recordings.sql.page, "acme", "alice", LAST, 20),
    (recordings.sql.by_sha256, "acme", "alice", LAST, 20, "7"),
    (recordings.sql.by_external_id, "acme", "alice", "7"),
    (transcriptions.sql.one, ONE, "acme"),
    (transcriptions.sql.history, ONE, "acme"),
    (transcriptions.sql.page, "acme", "alice", LAST, 20, None),
    (transcriptions.sql.page_not_completed, "acme", "alice", LAST, 20, "failed"),
    (transcriptions.sql.page_of_recording, "acme", "alice", LAST, 20, None, ONE),
    (transcripts.sql.transcript, ONE, "acme"),
    (gateway.sql.recording, "acme", "alice", ONE, "7"),
    (gateway.sql.transcript, ONE, "acme"),
]


@pytest.mark.parametrize("analysed", [True, False], ids=["analysed", "planned-while-empty"])
async def test_a_query_reads_about_the_rows_that_it_returns(make_api, analysed):
    api = await make_api(database_pool_size=1)
    tenants = api.service.app[BACKEND].tenants
    queries = list(QUERIES)
    if analysed:
        queries += [(SEARCH, ["rare7", "common"], LAST), (SEARCH, ["common"], LAST)]
    # After five runs, Postgres may keep one plan for good.
    for query in queries * 7:
        await tenants.fetch("acme", *query)
    await api.database.fetch(FILL)
    if analysed:
        await api.database.fetch("VACUUM ANALYZE recordings, transcriptions, transcripts")

    wasteful = {}
    async with tenants.session("acme") as session:
        for query in queries:
            assert await session.fetch(*query)
            if (read := await rows_read(session, *query)) > 100:
                wasteful[query[0], str(query[1])] = read

    assert wasteful == {}
