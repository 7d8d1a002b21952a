"""What is left of a job's audio, in pieces that the server takes."""

import asyncio
import io
import math
import threading
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import BinaryIO, NamedTuple

from earmark_kickoff.providers.interface import BadAudio, Job, Unprepared

SMALLEST_LIMIT = 20_000
_CHUNK_BYTES = 2**18


class Limits(NamedTuple):
    size: int
    seconds: float = math.inf


class Piece(NamedTuple):
    start: float
    end: float | None
    """None for the last."""
    filename: str
    content_type: str
    size: int
    chunks: Callable[[], AsyncIterator[bytes]]


async def pieces(job: Job, start: float, limits: Limits) -> AsyncGenerator[Piece, None]:
    """The file itself, where all of it is wanted and it is within the limits."""
    audio = job.audio
    size = await audio.size()
    if not start and size <= limits.size and (audio.seconds or 0) <= limits.seconds:
        yield Piece(0, None, audio.filename, audio.content_type, size, audio.chunks)
        return
    # Imported here, so that FFmpeg is not in memory until a recording needs it.
    from earmark_core.media import BadMedia
    from earmark_kickoff.providers.openai.cutting import cut, seconds_that_fit

    longest = min(limits.seconds, seconds_that_fit(limits.size))
    loop, thread, stop = asyncio.get_running_loop(), ThreadPoolExecutor(1, "cut"), threading.Event()
    try:
        parts = cut(await _opened(job), start, longest, stop)
        try:
            while part := await loop.run_in_executor(thread, lambda: next(parts, None)):
                chunks = partial(_chunks, job, part.ogg)
                yield Piece(part.start, part.end, "audio.ogg", "audio/ogg", len(part.ogg), chunks)
        finally:
            stop.set()
            thread.submit(parts.close)
    except BadMedia as fault:
        raise BadAudio("invalid_audio", str(fault)) from None
    except OSError as error:
        raise Unprepared("audio_unavailable", f"The audio could not be read: {error}") from error
    finally:
        thread.shutdown(wait=False)


async def _opened(job: Job) -> BinaryIO:
    if job.audio.open:
        return await asyncio.to_thread(job.audio.open)
    return io.BytesIO(b"".join([chunk async for chunk in job.audio.chunks()]))


async def _chunks(job: Job, data: bytes) -> AsyncIterator[bytes]:
    for at in range(0, len(data), _CHUNK_BYTES):
        if at + _CHUNK_BYTES >= len(data):
            await job.before_last_byte()
        yield data[at : at + _CHUNK_BYTES]
