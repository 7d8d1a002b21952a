"""Computing over a batch of transcripts, while the event loop goes on serving."""

import asyncio
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
# Some six minutes of speech, which take a few milliseconds.
_BYTES_A_TURN = 2**18


async def compute_each(
    work: Callable[[Item], Result], items: Iterable[Item], size_of: Callable[[Item], int]
) -> list[Result]:
    """Hours of speech take seconds, in which Kafka must get its heartbeats, so they get a thread.

    Short ones do not: beside a busy thread, each of the loop's queries waits 5 ms for the GIL.
    """
    results, since_turn = [], 0
    for item in items:
        size = size_of(item)
        results.append(await asyncio.to_thread(work, item) if size > _BYTES_A_TURN else work(item))
        if (since_turn := since_turn + size) > _BYTES_A_TURN:
            since_turn = 0
            await asyncio.sleep(0)
    return results
