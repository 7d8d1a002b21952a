"""Which chunks a session has, and whether it takes another. There is no I/O here."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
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
    _missing_count: int = field(init=False)

    def __post_init__(self) -> None:
        self._missing_count = count(self.missing)

    @property
    def next_sequence(self) -> int:
        return self.missing[0][0] if self.missing else self.end_sequence

    def has(self, sequence: int) -> bool:
        return sequence < self.end_sequence and self._gap_with(sequence) is None

    def add(self, sequence: int, size: int) -> Refusal | None:
        """Enters a chunk that it does not have yet, or says why not."""
        where, new = self._change_by(sequence)
        old = self.missing[where]
        missing_count = self._missing_count + count(new) - count(old)
        if missing_count > MOST_MISSING or len(self.missing) + len(new) - len(old) > MOST_GAPS:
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
        self.missing[where], self._missing_count = new, missing_count
        self.end_sequence = max(self.end_sequence, sequence + 1)
        self.size_bytes += size
        return None

    def _gap_with(self, sequence: int) -> int | None:
        """Its index. A search from the start would let one session's gaps hold up the process."""
        index = bisect_right(self.missing, sequence, key=itemgetter(0)) - 1
        return index if index >= 0 and sequence <= self.missing[index][1] else None

    def _change_by(self, sequence: int) -> tuple[slice, list[Gap]]:
        """Which gaps a new chunk replaces, and by which."""
        if (index := self._gap_with(sequence)) is None:
            return slice(len(self.missing), None), gaps_through([], self.end_sequence, sequence - 1)
        first, last = self.missing[index]
        parts = (first, sequence - 1), (sequence + 1, last)
        return slice(index, index + 1), [part for part in parts if part[0] <= part[1]]


def gaps_through(missing: Sequence[Gap], end_sequence: int, last_sequence: int) -> list[Gap]:
    """The gaps, once it is known that chunks up to `last_sequence` were sent."""
    at_the_end = [(end_sequence, last_sequence)] if last_sequence >= end_sequence else []
    return [*missing, *at_the_end]


def count(gaps: Sequence[Gap]) -> int:
    return sum(last - first + 1 for first, last in gaps)


def in_words(gaps: Sequence[Gap]) -> str:
    named = [f"{first} to {last}" if last > first else str(first) for first, last in gaps]
    return ", ".join(named[:_GAPS_NAMED]) + (" and more" if len(named) > _GAPS_NAMED else "")
