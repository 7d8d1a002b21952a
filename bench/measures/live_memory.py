"""The peak memory of `api` and `live` for a long session, against one a tenth as long.

Each has fresh processes, and is run once. Speech is sent as PCM in chunks of 200 ms, as fast as it
is acknowledged, captioned by a stand-in, and composed.
"""

import time
from itertools import cycle, islice

from bench.field import Field
from bench.figures import Table, progress
from bench.keys import USERS
from bench.live import RATE, SECOND_BYTES, SPEECH, Recorder, live_earmark
from bench.rig import pids_of
from bench.usage import peak_megabytes
from earmark_core.errors import EarmarkError
from earmark_core.media import decode_pcm

_CHUNKS_A_SECOND = 5
_UNACKNOWLEDGED = 200
# Captions that are this close to the end have caught up: the rest waits for the stop.
_LAST_SECONDS = 30


async def measure(field: Field) -> dict[str, Table]:
    hours = field.plan.live_hours
    table = Table(f"Peak MB for a live session of {hours:g} hours (long) and a tenth of it (short)")
    pcm, size = b"".join(decode_pcm(SPEECH, RATE)), SECOND_BYTES // _CHUNKS_A_SECOND
    chunks = [pcm[start : start + size] for start in range(0, len(pcm) - size, size)]
    for length, seconds in (("short", round(hours * 360)), ("long", round(hours * 3600))):
        progress(f"  a session of {seconds / 60:g} minutes")
        async with live_earmark(field.rig, f"live_{length}") as earmark:
            recorder, began = Recorder(earmark, USERS[0]), time.monotonic()
            async with recorder.recording(final_pass=False):
                for chunk in islice(cycle(chunks), seconds * _CHUNKS_A_SECOND):
                    await recorder.send(chunk)
                    await recorder.acknowledged(but=_UNACKNOWLEDGED)
                await recorder.acknowledged()
                if seconds > _LAST_SECONDS:
                    await recorder.captioned(seconds - _LAST_SECONDS)
                if round((await recorder.compose())["duration_seconds"]) != seconds:
                    raise EarmarkError("A live session's recording is not as long as its audio.")
                pids = pids_of(*earmark.processes)
                peaks = {name: peak_megabytes(pids[name]) for name in ("api", "live")}
            table.add(length, **peaks, seconds_taken=time.monotonic() - began)
    return {"live_peak_mb": table}
