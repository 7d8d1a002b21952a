"""Storing chunks. Those that arrive together, of whatever sessions, share one transaction."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from uuid import UUID

from aiohttp import web
from prometheus_client import Counter, Histogram

from earmark_api.live_sessions.ledger import Ledger, Refusal
from earmark_contracts.live import AudioFrame, Encoding, LiveStatus, NoticeCode
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.connections import DatabaseUnavailable
from earmark_core.postgres.database import Database, Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.signals import Channel
from earmark_core.records import live_sessions
from earmark_core.settings import Settings

sql = Queries(__file__)
_SMALL_BYTES = 2**16
_SMALL_CHUNKS = 16
_LOCK_SECONDS = 10
_CHUNKS = Counter("earmark_live_chunks", "Chunks of live audio, by outcome.", ["outcome"])
_SECONDS = Histogram("earmark_live_commit_seconds", "How long chunks waited for their commit.")


@dataclass(slots=True)
class Delivery:
    """Chunks of one session, which its sender is known to own."""

    session_id: UUID
    chunks: list[AudioFrame]
    state: Row | None = None
    """The session's row, as it was committed with them."""
    refusals: list[Refusal] = field(default_factory=list)


class Committer:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        # Whoever outruns real time has large deliveries, which queue only with their like.
        self._small = GroupCommit(self._write)
        self._large = GroupCommit(self._write, limit=4)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._small.run())
            tasks.create_task(self._large.run())

    async def commit(self, id: UUID, chunks: list[AudioFrame]) -> tuple[Row, list[Refusal]]:
        """Returns once each chunk is committed or refused, with the session's row."""
        delivery, began = Delivery(id, chunks), time.monotonic()
        size = sum(len(chunk.audio) for chunk in chunks)
        is_small = size <= _SMALL_BYTES and len(chunks) <= _SMALL_CHUNKS
        while True:
            await (self._small if is_small else self._large).add(delivery)
            waited = time.monotonic() - began
            if delivery.state:
                _SECONDS.observe(waited)
                return delivery.state, delivery.refusals
            if waited > _LOCK_SECONDS:
                raise DatabaseUnavailable(TimeoutError("the session's row stays locked"))
            await asyncio.sleep(waited / 2)

    async def _write(self, deliveries: list[Delivery]) -> None:
        """Leaves for a later try those whose session is locked, and a session's second delivery."""
        first = {each.session_id: each for each in reversed(deliveries)}
        async with self._database.transaction() as session:
            rows = await session.fetch(sql.lock, list(first))
            judged = [_Judged(row, first[row["id"]], self._most_bytes(row)) for row in rows]
            for each in judged:
                await each.judge(session)
            await session.for_rows(sql.insert, (row for each in judged for row in each.new_rows))
            grown = await session.for_rows(sql.update, (it.columns for it in judged if it.new))
            if grown:
                session.signal(Channel.LIVE_AUDIO, [row["id"] for row in grown])
        states = {row["id"]: row for row in (*rows, *grown)}
        for each in judged:
            each.delivery.state, each.delivery.refusals = states[each.row["id"]], each.refusals
            _CHUNKS.labels("stored").inc(len(each.new))
            for refusal in each.refusals:
                _CHUNKS.labels(refusal.code).inc()

    def _most_bytes(self, row: Row) -> int:
        most, hours = self._settings.live_max_bytes, self._settings.live_max_hours
        rate = Encoding(row["encoding"]).bytes_a_second(row["sample_rate"], row["channels"])
        return min(most, round(rate * hours * 3600)) if rate else most


class _Judged:
    """One delivery, sorted into new chunks, repeats and refusals under its session's lock."""

    def __init__(self, row: Row, delivery: Delivery, most_bytes: int) -> None:
        self.row = row
        self.delivery = delivery
        missing = [(first, last) for first, last in row["missing"]]
        self.ledger = Ledger(row["end_sequence"], missing, row["size_bytes"], most_bytes)
        self.new: dict[int, bytes] = {}
        self.refusals: list[Refusal] = []

    @property
    def new_rows(self) -> Iterator[tuple[object, ...]]:
        return ((self.row["id"], self.row["org_id"], *chunk) for chunk in self.new.items())

    @property
    def columns(self) -> tuple[object, ...]:
        ledger = self.ledger
        sequences = ledger.next_sequence, ledger.end_sequence
        return self.row["id"], *sequences, {"gaps": ledger.missing}, ledger.size_bytes

    async def judge(self, session: Session) -> None:
        repeats = [chunk for chunk in self.delivery.chunks if self._is_repeat(chunk)]
        if repeats:
            sequences, audio = [it.sequence for it in repeats], [it.audio for it in repeats]
            for row in await session.fetch(sql.conflicts, self.row["id"], sequences, audio):
                self.refusals.append(_conflict(row["sequence"]))
        for type, details in self._notes():
            await live_sessions.note(session, self.row["id"], type, **details)

    def _is_repeat(self, chunk: AudioFrame) -> bool:
        """Enters or refuses any chunk but the repeat of a stored one, which needs comparing."""
        sequence, refusal = chunk.sequence, None
        if not chunk.is_intact:
            message = f"Chunk {sequence} does not match its CRC-32. Send it again."
            refusal = Refusal(NoticeCode.BAD_CHECKSUM, message, sequence)
        elif sequence in self.new:
            refusal = _conflict(sequence) if self.new[sequence] != chunk.audio else None
        elif self.row["status"] != LiveStatus.DISCARDED and self.ledger.has(sequence):
            return True
        elif self.row["status"] != LiveStatus.RECORDING:
            message = f"The session takes no more audio, as its status is {self.row['status']}."
            refusal = Refusal(NoticeCode.SESSION_STOPPED, message, sequence)
        elif not (refusal := self.ledger.add(sequence, len(chunk.audio))):
            self.new[sequence] = chunk.audio
        if refusal:
            self.refusals.append(refusal)
        return False

    def _notes(self) -> Iterator[tuple[str, dict[str, object]]]:
        if self.row["status"] != LiveStatus.RECORDING:
            return
        if opened := [gap for gap in self.ledger.missing if gap[0] >= self.row["end_sequence"]]:
            yield "gap_opened", {"missing": opened}
        if filled := [sequence for sequence in self.new if sequence < self.row["end_sequence"]]:
            yield "gap_filled", {"sequences": sorted(filled)}
        for refusal in {each.code: each for each in reversed(self.refusals)}.values():
            yield refusal.code, {"sequence": refusal.sequence}


def _conflict(sequence: int) -> Refusal:
    message = f"Chunk {sequence} is stored with other bytes, and those are kept."
    return Refusal(NoticeCode.CHUNK_CONFLICT, message, sequence)


COMMITTER = web.AppKey("live_committer", Committer)
