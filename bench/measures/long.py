"""A long transcript against one a tenth as long, from its webhook until it is read and analysed.

A peak is the whole resident memory of a process, and for Postgres that of its largest one.
"""

import asyncio
import math
import time

from bench.earmark_stack import Earmark
from bench.field import Field
from bench.figures import Table, interleaved, progress
from bench.load import WAIT_SECONDS, timed_round
from bench.measures import slow_readers
from bench.rig import pids_of
from bench.transcripts import WORDS_AN_HOUR
from bench.usage import peak_megabytes, reset_peak


async def measure(field: Field) -> dict[str, Table]:
    earmark, hours = await field.get(field.plan.earmark), field.plan.hours
    pids = pids_of(*earmark.processes, *earmark.stores)
    times = Table(f"A transcript of {hours:g} hours (long) and one of {hours / 10:g} (short)")
    peaks = Table("Their peak memory, in MB")
    for pid in pids.values():
        reset_peak(pid)
    peaks.add_column("before", {name: peak_megabytes(pid) for name, pid in pids.items()})
    recordings = {}
    for length, share in interleaved([("short", 0.1), ("long", 1)], field.plan.rounds):
        progress(f"  {earmark.name}: a transcript of {hours * share:g} hours")
        for pid in pids.values():
            reset_peak(pid)
        words = math.ceil(hours * share * WORDS_AN_HOUR)
        async with timed_round(earmark, 1, words=words) as job, asyncio.timeout(2 * WAIT_SECONDS):
            await job.job(earmark.recordings.popleft(), time.monotonic())
        recordings[length] = job.done[0]
        times.add(
            length,
            ms_to_readable=1000 * job.webhook_to_read[0],
            ms_to_analysed=1000 * (job.ended_at - job.last_webhook_at),
            body_mb=job.webhook_bytes / 1e6,
        )
        peaks.add_column(length, {name: peak_megabytes(pid) for name, pid in pids.items()})
    assert isinstance(earmark, Earmark)
    readers = await slow_readers.measure(earmark, recordings["long"])
    return {"long": times, "long_peak_mb": peaks, "slow_readers": readers}
