"""An operator's lists and searches read few rows. A short id and a rare file name read them all."""

from uuid import UUID

import pytest

from earmark_api.admin.transcriptions import sql
from earmark_api.transcriptions import short_ids
from earmark_core.postgres.database import open_database
from earmark_core.settings import Settings
from tests.plans.test_query_plans import sql as plans
from tests.support.plans import rows_read_once_filled

PAGE, ID = (UUID(int=2**128 - 1), 20), UUID(int=3)
QUERIES = {
    "all": (sql.all, *PAGE, None),
    "completed": (sql.all, *PAGE, "completed"),
    "processing": (sql.all_not_completed, *PAGE, "processing"),
    "an id": (sql.recordings_like, *PAGE, None, str(ID), ID, None),
    "a user": (sql.recordings_like, *PAGE, None, "ada", None, None),
    "an external id": (sql.recordings_like, *PAGE, None, "ticket-4", None, None),
    "a common name": (sql.recordings_like, *PAGE, None, "call", None, None),
    "a name in a rare status": (sql.recordings_like, *PAGE, "processing", "call", None, None),
    "described": (sql.described, [ID]),
    "described by recording": (sql.described_by_recording, [ID], None),
    "a user's short id": (short_ids.sql.own, "0003", "acme", "ada"),
}
NAMES = """
UPDATE recordings SET filename = 'call.wav', external_id = 'ticket-' || ltrim(id::text, '0-');
UPDATE recordings SET user_id = 'ada' WHERE external_id = 'ticket-3';
UPDATE transcriptions SET user_id = 'ada' WHERE id = lpad('3', 32, '0')::uuid;
"""


@pytest.mark.parametrize("analysed", [True, False], ids=["analysed", "planned-while-empty"])
async def test_a_search_reads_few_rows_of_full_tables(database_url, analysed):
    settings = Settings(database_url=database_url)
    async with open_database(settings) as database, database.session() as session:
        vacuum = "VACUUM ANALYZE" if analysed else "VACUUM"
        read = await rows_read_once_filled(session, QUERIES, plans.fill + NAMES, vacuum)

    assert {name: rows for name, rows in read.items() if rows > 300} == {}
