"""Which chunks a session has, and whether it takes another. There is no I/O here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from earmark_contracts.live import Gap, NoticeCode

MOST_CHUNKS = 5_000_000
MOST_MISSING = 10_000
MOST_GAPS = 1_000
_GAPS_NAMED = 20


class Refusal(NamedTuple):
    code: NoticeCode
    message: str
    sequence: int | None = None


@dataclass(slots=True)
class Ledger:
    end_sequence: int
    """One past the highest chunk that is stored."""
    missing: list[Gap]
    size_bytes: int
    most_bytes: int

    @property
    def next_sequence(self) -> int:
        return self.missing[0][0] if self.missing else self.end_sequence

    def has(self, sequence: int) -> bool:
        return sequence < self.end_sequence and not any(
            first <= sequence <= last for first, last in self.missing
        )

    def add(self, sequence: int, size: int) -> Refusal | None:
        """Enters a chunk that it does not have yet, or says why not."""
        missing = self._missing_with(sequence)
        if count(missing) > MOST_MISSING or len(missing) > MOST_GAPS:
            message = (
                f"Chunk {sequence} is too far ahead: at most {MOST_MISSING:,} chunks may be "
                f"missing, in {MOST_GAPS:,} gaps. Send chunk {self.next_sequence} first."
            )
            return Refusal(NoticeCode.SEQUENCE_TOO_FAR, message, sequence)
        if self.size_bytes + size > self.most_bytes or sequence >= MOST_CHUNKS:
            message = (
                f"The session is full: it takes {self.most_bytes:,} bytes, in {MOST_CHUNKS:,} "
                "chunks at most. Stop it, and go on in a new one."
            )
            return Refusal(NoticeCode.SESSION_FULL, message, sequence)
        self.missing, self.end_sequence = missing, max(self.end_sequence, sequence + 1)
        self.size_bytes += size
        return None

    def _missing_with(self, sequence: int) -> list[Gap]:
        if sequence >= self.end_sequence:
            return gaps_through(self.missing, self.end_sequence, sequence - 1)
        return [
            part
            for first, last in self.missing
            for part in ((first, min(last, sequence - 1)), (max(first, sequence + 1), last))
            if part[0] <= part[1]
        ]


def gaps_through(missing: Sequence[Gap], end_sequence: int, last_sequence: int) -> list[Gap]:
    """The gaps, once it is known that chunks up to `last_sequence` were sent."""
    at_the_end = [(end_sequence, last_sequence)] if last_sequence >= end_sequence else []
    return [*missing, *at_the_end]


def count(gaps: Sequence[Gap]) -> int:
    return sum(last - first + 1 for first, last in gaps)


def in_words(gaps: Sequence[Gap]) -> str:
    named = [f"{first} to {last}" if last > first else str(first) for first, last in gaps]
    return ", ".join(named[:_GAPS_NAMED]) + (" and more" if len(named) > _GAPS_NAMED else "")
