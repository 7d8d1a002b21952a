"""The API's queries read few rows of full tables, under the policies too."""

from datetime import timedelta
from uuid import UUID

import pytest

from earmark_api.api_keys import routes as key_routes
from earmark_api.auth import api_keys
from earmark_api.http.backend import BACKEND
from earmark_api.openai import jobs as openai
from earmark_api.recordings import retention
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
        channels, sha256, repeat_key
    )
    SELECT id, 'acme', 'alice', n, '', '', 1, '', '', 1, n, n::text::bytea FROM numbered
), keyed AS (
    INSERT INTO api_keys (id, org_id, user_id, role, name, hash, hint)
    SELECT id, 'acme', n, 'user', '', n::text::bytea, '' FROM numbered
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
    (openai.sql.first_recording, b"7", "acme", "alice"),
    (openai.sql.outcome, ONE, "acme"),
    (key_routes.sql.page, LAST, 20, None, "acme"),
    (key_routes.sql.page_of_user, LAST, 20, "7", "acme"),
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


async def test_finding_a_key_or_what_has_expired_reads_few_rows(api):
    await api.database.fetch(FILL)
    await api.database.fetch("VACUUM ANALYZE recordings, transcriptions, api_keys")
    old = (timedelta(0), None, UUID(int=0), 10)
    queries = [
        (api_keys.sql.use, b"7"),
        (api_keys.sql.standing, [ONE]),
        (retention.sql.unneeded, [ONE], timedelta(0)),
        (retention.sql.old, *old),
        (retention.sql.old_with_audio, *old),
        (retention.sql.old_from_openai, *old),
    ]

    async with api.database.session() as session:
        for query in queries:
            assert await session.fetch(*query)
            assert await rows_read(session, *query) < 100, query[0]
