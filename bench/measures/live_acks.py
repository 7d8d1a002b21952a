"""From a binary frame to its ack, while 100 sessions without captions send 200 ms chunks.

A frame is timed from when it was due, so a stall that holds back the sender counts too.
"""

import asyncio
import math
import random
import time
from contextlib import AsyncExitStack

from bench.field import Field
from bench.figures import Table, percentile, progress
from bench.keys import USERS
from bench.live import SECOND_BYTES, Recorder, live_earmark

SESSIONS = 100
_CHUNK_SECONDS = 0.2


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table(f"Frame to ack with {SESSIONS} sessions, in milliseconds")
    count = math.ceil(plan.seconds / _CHUNK_SECONDS)
    async with live_earmark(field.rig, "live_acks") as earmark, AsyncExitStack() as stack:
        recorders = [Recorder(earmark, USERS[number % len(USERS)]) for number in range(SESSIONS)]
        for recorder in recorders:
            await stack.enter_async_context(recorder.recording(captions=False))
        await asyncio.gather(*(_record(recorder, 5) for recorder in recorders))
        for _ in range(plan.rounds):
            progress(f"  {SESSIONS} sessions, {count} chunks each")
            each = await asyncio.gather(*(_record(recorder, count) for recorder in recorders))
            delays = [1000 * delay for delays in each for delay in delays]
            table.add("acks", p50=percentile(delays, 50), p99=percentile(delays, 99))
    return {"live_acks_ms": table}


async def _record(recorder: Recorder, count: int) -> list[float]:
    audio = random.randbytes(round(_CHUNK_SECONDS * SECOND_BYTES))
    began = time.monotonic() + random.random() * _CHUNK_SECONDS
    due = [began + number * _CHUNK_SECONDS for number in range(count)]
    for at in due:
        await asyncio.sleep(at - time.monotonic())
        await recorder.send(audio)
    await recorder.acknowledged()
    return [acked - at for at, acked in zip(due, recorder.acked_at[-count:], strict=True)]
