"""Reading a whole org reads about the rows that it returns, however many it and others have."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

import pytest

from earmark_api.events import replay
from earmark_api.http.backend import BACKEND
from earmark_api.live_sessions import routes as live
from earmark_api.recordings import routes as recordings
from earmark_api.transcriptions import routes as transcriptions
from earmark_api.transcripts import search
from earmark_api.usage import ledger
from earmark_core.records import budgets
from tests.support.plans import rows_read

ONE, LAST = UUID(int=7), UUID(int=2**128 - 1)
TODAY = datetime.now(UTC).date()
MONTH = TODAY - timedelta(29), TODAY
# The newest half is another org's.
FILL = """
WITH numbered AS (
    SELECT n, lpad(to_hex(n), 32, '0')::uuid AS id, 'user-' || n % 500 AS user_id,
           CASE WHEN n <= 3000 THEN 'acme' ELSE 'other' END AS org_id
    FROM generate_series(1, 6000) AS n
), recorded AS (
    INSERT INTO recordings (
        id, org_id, user_id, external_id, storage_key, content_type, size_bytes, container, codec,
        channels
    )
    SELECT id, org_id, user_id, n, '', '', 1, '', '', 1 FROM numbered
), requested AS (
    INSERT INTO transcriptions (id, recording_id, org_id, user_id, status)
    SELECT id, id, org_id, user_id, CASE n WHEN 1 THEN 'failed' ELSE 'completed' END FROM numbered
), started AS (
    INSERT INTO live_sessions (id, org_id, user_id, encoding, captions, final_pass, status)
    SELECT id, org_id, user_id, 'mulaw', false, true, 'ended' FROM numbered
), published AS (
    INSERT INTO events (
        id, position, placed_at, org_id, user_id, entity, entity_id, recording_id, action, version
    )
    SELECT id, n, now(), org_id, user_id, '', id, id, '', 1 FROM numbered
), used AS (
    INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds)
    SELECT org_id, user_id, current_date - n % 29, 'elevenlabs', 1 FROM numbered
), limited AS (
    INSERT INTO budgets VALUES ('acme', 1)
)
INSERT INTO transcripts
SELECT id, org_id, user_id, id, '', ARRAY['common', 'rare' || n] FROM numbered
"""
QUERIES = [
    (recordings.sql.org_page, "acme", LAST, 20),
    (recordings.sql.org_by_external_id, "acme", LAST, 20, "7", None),
    (transcriptions.sql.org_page, "acme", LAST, 20, None),
    (transcriptions.sql.org_page_not_completed, "acme", LAST, 20, "failed"),
    (live.sql.org_page, "acme", LAST, 20, None),
    (replay.sql.org_resume_point, "acme", UUID(int=3000), replay.WINDOW),
    (replay.sql.org_between, "acme", 2990, 6000, 500),
    (search.sql.candidate, ONE, "acme", None),
    (ledger.sql.report, "acme", "", *MONTH, "day", {}, "", 1000),
    (ledger.sql.report, "acme", "user-7", *MONTH, "provider", {}, "", 1000),
    (budgets.sql.standing, "acme"),
]
SEARCHES = [(search.sql.org_candidates, terms, LAST, 21) for terms in (["rare7"], ["common"])]


@pytest.mark.parametrize("analysed", [True, False], ids=["analysed", "planned-while-empty"])
async def test_an_orgs_query_reads_few_rows(make_api, analysed):
    api = await make_api(database_pool_size=1)
    tenants, queries = api.service.app[BACKEND].tenants, QUERIES + SEARCHES * analysed
    for query in queries * 7:
        await tenants.fetch("acme", *query)
    await api.database.fetch(FILL)
    async with api.database.transaction() as session:
        await session.execute("SELECT pg_advisory_xact_lock(hashtext('earmark.usage'))")
        await session.execute(ledger.sql.roll_up, {}, 10_000)
        await session.execute("TRUNCATE usage_entries")
    if analysed:
        await api.database.fetch("VACUUM ANALYZE")

    wasteful = {}
    async with tenants.session("acme") as session:
        for query in queries:
            assert await session.fetch(*query), query[0]
            if (read := await rows_read(session, *query)) > 120:
                wasteful[query[0][:150], str(query[1:3])] = read

    assert wasteful == {}
