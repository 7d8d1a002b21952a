"""Storing a receipt and reading it back, one at a time, with each compression that Postgres has."""

import statistics
import time

from bench.field import Field
from bench.figures import Table, interleaved, progress
from bench.servers.provider import webhook_body
from bench.transcripts import USUAL_WORDS, WORDS_AN_HOUR, templates
from earmark_core.postgres.database import Session, open_database
from earmark_core.postgres.migrations import migrate
from earmark_core.records.receipts import NewReceipt, store_receipts
from earmark_core.settings import Settings

_COLUMN = {
    "none": "SET STORAGE EXTERNAL",
    "pglz": "SET STORAGE EXTENDED, ALTER body SET COMPRESSION pglz",
    "lz4": "SET STORAGE EXTENDED, ALTER body SET COMPRESSION lz4",
}
_WORDS = {"usual": USUAL_WORDS, "an hour": WORDS_AN_HOUR}
_READ = "SELECT body, pg_column_size(body) FROM receipts WHERE id = $1"
_RECEIPTS_A_ROUND = 9


async def measure(field: Field) -> dict[str, Table]:
    url, table = await field.rig.create_database("receipts"), Table("Storing a receipt")
    await migrate(url)
    bodies = {name: webhook_body(*templates(1, words), b"0" * 32) for name, words in _WORDS.items()}
    settings = Settings.model_validate({"database_url": url})
    async with open_database(settings) as database, database.session() as session:
        for compression in interleaved(list(_COLUMN), field.plan.rounds):
            progress(f"  compressed with {compression}")
            await session.execute(f"ALTER TABLE receipts ALTER body {_COLUMN[compression]}")
            for length, body in bodies.items():
                table.add(f"{length}, {compression}", **await _round(session, body))
    await field.rig.drop_database("receipts")
    return {"receipts": table}


async def _round(session: Session, body: bytes) -> dict[str, float]:
    storing, reading = [], []
    for _ in range(_RECEIPTS_A_ROUND):
        receipt, began = NewReceipt("webhook", body), time.monotonic()
        await store_receipts(session, [receipt], 60)
        stored_at = time.monotonic()
        [(read, size)] = await session.fetch(_READ, receipt.id)
        storing.append(stored_at - began)
        reading.append(time.monotonic() - stored_at)
        assert read == body
    return {
        "ms_to_store": 1000 * statistics.median(storing),
        "ms_to_read": 1000 * statistics.median(reading),
        "body_kb": len(body) / 1000,
        "stored_kb": size / 1000,
    }
