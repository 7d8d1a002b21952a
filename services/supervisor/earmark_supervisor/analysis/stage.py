"""The analysis stage. It runs after completion, so its failure leaves the transcript readable."""

import time
from uuid import UUID

from earmark_core.bus import Message
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_core.runtime.tracing import Tracer
from earmark_core.speech.stored_transcripts import size_of, unpack
from earmark_supervisor.analysis import analyse
from earmark_supervisor.computing import compute_each

_COMPRESSED_BYTES_AT_ONCE = 2**21
sql = Queries(__file__)


class Analyst:
    def __init__(self, database: Database, tracer: Tracer) -> None:
        self._database = database
        self._tracer = tracer

    async def handle(self, messages: list[Message]) -> None:
        by_id = {message.event.data.subject: message for message in messages}
        fetch = self._database.fetch
        while rows := await fetch(sql.unanalysed, list(by_id), _COMPRESSED_BYTES_AT_ONCE):
            analyses = await compute_each(
                lambda row: self._one(row, by_id), rows, lambda row: size_of(row["body_gzip"])
            )
            async with self._database.session() as session:
                await session.for_rows(sql.store, analyses)
            if len(rows) == rows[0]["unanalysed"]:
                return

    def _one(self, row: Row, messages: dict[UUID, Message]) -> tuple[UUID, bytes]:
        id, began = row["transcription_id"], time.monotonic()
        with self._tracer.span("analyse", messages[id].trace, transcription_id=id):
            analysis = analyse(unpack(row["body_gzip"]))
        STAGE_SECONDS.labels("analysis").observe(time.monotonic() - began)
        return id, analysis.model_dump_json().encode()
