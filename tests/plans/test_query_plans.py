"""The queries on a job's way read few rows of full tables. The API's have tests of their own."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

import pytest

from earmark_api.events import feed, replay
from earmark_core.attempts import store as attempts
from earmark_core.attempts.machine import LEASE
from earmark_core.bus import copies, postgres
from earmark_core.postgres.database import PLAN_ONCE, open_database
from earmark_core.postgres.queries import Queries
from earmark_core.records import ending, hearing
from earmark_core.settings import Settings
from earmark_kickoff import answers, extracting, outcomes, polling, progress, submitting
from earmark_notifier import dispatching, placing, settling
from earmark_relay import relay
from earmark_supervisor.analysis import stage as analysing
from earmark_supervisor.receipts import inheriting
from earmark_supervisor.receipts import verification as judging
from earmark_supervisor.scheduling import admission, sweep
from earmark_supervisor.store import applying, review
from earmark_supervisor.store import retention as housekeeping
from tests.support.plans import rows_read, rows_read_once_filled

ID = UUID(int=3)
IDS, NONE, NOW = [ID], [None], datetime.now(UTC)
POOL, TOPIC, FEW = ["elevenlabs"], "kickoff-jobs", 5
NEW_STATE = ["processing"], [3], *(NONE, [1], NONE, NONE, NONE), [NOW], POOL, [False], *[NONE] * 3
QUERIES = {
    "relay": (relay.sql.take_due, [TOPIC], FEW),
    "claim messages": (postgres.sql.claim, TOPIC, FEW, 60),
    "renew messages": (postgres.sql.renew, [3], 15),
    "delete messages": (postgres.sql.delete, [3]),
    "notice copies": (copies.sql.copied, IDS, ["origin"], TOPIC),
    "end": (ending.sql.end, IDS, ["cancelled"], [3], NONE, NONE, [NOW], NONE),
    "lock to end": (ending.sql.lock, IDS),
    "lock": (review.sql.lock, IDS),
    "attempts": (review.sql.attempts, IDS),
    "oldest unread": (review.sql.oldest_unread_receipt,),
    "anyone waiting": (admission.sql.first_waiting,),
    "admit": (admission.sql.choose, POOL, [10], [8], FEW, timedelta(), 0),
    "admit at once": (admission.sql.admit_all, POOL, ["acme"], ["user-3"], POOL, [10], [8]),
    "org lanes": (admission.sql.refresh_org_lanes, POOL, ["acme"]),
    "lanes": (admission.sql.refresh_lanes, POOL, ["acme"], ["user-3"]),
    "update transcriptions": (applying.sql.update_transcriptions, IDS, *NEW_STATE),
    "save attempts": (
        attempts.sql.save,
        IDS,
        ["prepared"],
        NONE,
        [0],
        [0],
        NONE,
        NONE,
        [False],
        *[NONE] * 18,
    ),
    "unread": (judging.sql.unread, IDS, 1000),
    "match by attempt": (judging.sql.match, [0], IDS, NONE),
    "match by request": (judging.sql.match, [0], NONE, ["3"]),
    "verdicts": (judging.sql.record_verdicts, IDS, ["verified"], NONE, NONE, IDS, IDS, NONE),
    "unused results": (inheriting.sql.unused, IDS),
    "hearing": (hearing.sql.read, LEASE, IDS),
    "unanalysed": (analysing.sql.unanalysed, IDS, 1000),
    "store analyses": (analysing.sql.store, IDS, [b"{}"]),
    "sweep": (sweep.sql.overdue, 60, FEW),
    "rematch": (housekeeping.sql.rematch_receipts, FEW),
    "prune receipts": (housekeeping.sql.prune_receipts, FEW, UUID(int=100)),
    "prune tombstones": (housekeeping.sql.prune_tombstones, FEW, NOW - timedelta(days=30)),
    "claim attempts": (submitting.sql.claim, IDS, LEASE, False),
    "last byte": (submitting.sql.before_last_byte, IDS, IDS, [NOW], NONE),
    "renew": (submitting.sql.renew, IDS, [NOW], LEASE),
    "held back": (submitting.sql.held_back, IDS),
    "accept": (outcomes.sql.accept, IDS, IDS, ["request"], ["job"]),
    "kept answers": (answers.sql.kept, ID, "openai"),
    "expect answer": (answers.sql.expect, ID, 0, None),
    "keep answer": (answers.sql.keep, ID, "openai", 0, None, b"{}", ID),
    "discard answers": (answers.sql.discard, ID, "openai"),
    "awaited": (polling.sql.awaited, IDS),
    "progress": (progress.sql.running, "elevenlabs"),
    "claim extractions": (extracting.sql.claim, IDS, 60),
    "place events": (placing.sql.place, FEW),
    "lease deliveries": (dispatching.sql.lease, FEW, FEW, 30),
    "settle": (settling.sql.settle, ID, ID, "succeeded", None),
    "follow the feed": (feed.sql.after, 5000, FEW),
    "resume": (replay.sql.resume_point, "acme", "user-0", UUID(int=7000), timedelta(minutes=5)),
    "replay": (replay.sql.between, "acme", "user-0", 5000, 10000, FEW),
}
sql = Queries(__file__)


@pytest.mark.parametrize("analysed", [True, False], ids=["analysed", "planned-while-empty"])
@pytest.mark.parametrize("planning", [PLAN_ONCE, {}], ids=["once", "as-postgres-likes"])
async def test_a_query_reads_about_the_rows_that_it_needs(database_url, analysed, planning):
    opening = open_database(Settings(database_url=database_url), server_settings=planning)
    async with opening as database, database.session() as session:
        analysis = ["VACUUM ANALYZE"] if analysed else []
        read = await rows_read_once_filled(session, QUERIES, sql.fill, *analysis)
        unindexed = await rows_read(session, "SELECT FROM attempts WHERE polls = 9")

    assert {name: rows for name, rows in read.items() if rows > 200} == {}
    assert unindexed > 5000
