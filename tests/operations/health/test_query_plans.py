"""The rules read a bounded number of rows, however many there are."""

from datetime import timedelta
from uuid import UUID

import pytest

from earmark_contracts.topics import Topic
from earmark_core.health import clients, leftovers, providers, queues, results, waits
from earmark_core.postgres.database import open_database
from earmark_core.settings import Settings
from tests.plans.test_query_plans import sql
from tests.support.plans import rows_read_once_filled

FEW, AGE = 5, timedelta(minutes=1)
QUERIES = {
    "due": (queues.sql.due, FEW, list(Topic)),
    "activity": (queues.sql.activity, FEW, AGE),
    "providers": (providers.sql.providers, FEW, AGE, AGE),
    "held up": (providers.sql.held_up, FEW, "elevenlabs", None),
    "attempts": (results.sql.troubled_attempts, FEW, AGE),
    "polled": (results.sql.polled_since_a_webhook, FEW, AGE),
    "rejected": (results.sql.rejected, FEW, FEW, AGE),
    "failing": (clients.sql.failing_endpoints, FEW, AGE, AGE),
    "disabled": (clients.sql.disabled_endpoints, FEW, AGE),
    "captions": (clients.sql.captioned_sessions, FEW, AGE),
    "erasures": (leftovers.sql.erasures, FEW, AGE),
    "dead letters": (leftovers.sql.dead_letters, FEW),
    "waits": (waits.sql.jobs, [UUID(int=3)]),
}
TROUBLE = """
INSERT INTO providers (name, position, concurrency, features, down_until)
VALUES ('elevenlabs', 0, 5, '{}', now() - interval '1 hour');
INSERT INTO cleanups (id, recording_id, target, due_at)
SELECT id, id, '', now() - interval '1 hour' FROM jobs;
INSERT INTO live_sessions (id, org_id, user_id, status, encoding, captions, final_pass)
SELECT id, 'acme', user_id, 'ended', 'mulaw', true, true FROM jobs;
UPDATE webhook_subscriptions SET disabled_reason = 'gone' WHERE user_id LIKE '%1';
UPDATE webhook_subscriptions SET failing_since = now(), failed_at = now() WHERE user_id LIKE '%2';
"""


@pytest.mark.parametrize("analysed", [True, False], ids=["analysed", "planned-while-empty"])
async def test_a_rule_reads_few_rows_of_full_tables(database_url, analysed):
    settings = Settings(database_url=database_url)
    async with open_database(settings) as database, database.session() as session:
        analysis = ["VACUUM ANALYZE"] if analysed else []
        read = await rows_read_once_filled(session, QUERIES, sql.fill + TROUBLE, *analysis)

    assert {name: rows for name, rows in read.items() if rows > 300} == {}
