"""From the end of an utterance until its final text reaches the client, with the real engine.

One speaker says sentences with two seconds between them, in chunks of 100 ms at their own pace. The
language is not given. An utterance ends with its last audible sample.
"""

import asyncio
import math
import time
from itertools import cycle, islice

import numpy as np

from bench.field import Field
from bench.figures import Table, percentile, progress
from bench.keys import USERS
from bench.live import RATE, SECOND_BYTES, SPEECH, LiveEarmark, Recorder, live_earmark
from earmark_core.media import decode_pcm
from earmark_core.speech.utterances import Cutter

_CHUNK_BYTES = SECOND_BYTES // 10
_PAUSE = bytes(2 * SECOND_BYTES)
_AUDIBLE = 300


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table("End of an utterance to its final text, in milliseconds")
    utterances = cycle(_utterances())
    async with live_earmark(field.rig, "live_captions", real_engine=True) as earmark:
        await _speak(earmark, [next(utterances)])
        for _ in range(plan.rounds):
            spoken = list(islice(utterances, math.ceil(plan.seconds * 0.75)))
            progress(f"  {len(spoken)} utterances to {plan.model}")
            delays = await _speak(earmark, spoken)
            table.add(
                "one speaker",
                p50=1000 * percentile(delays, 50),
                slowest=1000 * max(delays),
                utterance_ms=1000 * sum(map(len, spoken)) / len(spoken) / SECOND_BYTES,
            )
    return {"live_captions_ms": table}


def _utterances() -> list[bytes]:
    stretches = Cutter(pause_seconds=0.2).feed(b"".join(decode_pcm(SPEECH, RATE)))
    samples = [np.frombuffer(stretch.pcm, np.int16) for stretch in stretches if stretch.voice]
    return [each[: np.flatnonzero(abs(each) > _AUDIBLE)[-1]].tobytes() for each in samples]


async def _speak(earmark: LiveEarmark, utterances: list[bytes]) -> list[float]:
    audio, ends = b"", []
    for utterance in utterances:
        ends.append((len(audio) + len(utterance)) / SECOND_BYTES)
        audio += utterance + _PAUSE
    recorder = Recorder(earmark, USERS[0])
    async with recorder.recording():
        began = time.monotonic()
        for start in range(0, len(audio), _CHUNK_BYTES):
            # A microphone gives a chunk once its last sample has been spoken.
            await asyncio.sleep(began + (start + _CHUNK_BYTES) / SECOND_BYTES - time.monotonic())
            await recorder.send(audio[start : start + _CHUNK_BYTES])
        await recorder.captioned(ends[-1] - 1)
    return [
        next(at for at, segment in recorder.finals if segment["end"] > end - 1) - began - end
        for end in ends
    ]
