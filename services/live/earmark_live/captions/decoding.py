"""A session's chunks as mono 16-bit samples at 16 kHz, at most a second at a time."""

import asyncio
import threading
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from queue import SimpleQueue

from earmark_contracts.live import Encoding
from earmark_core.media.raw import RawConverter
from earmark_core.media.streaming import decode_stream
from earmark_core.postgres.database import Row
from earmark_core.speech.voice import SAMPLE_RATE
from earmark_live.captions.lease import Lease

_SECOND_BYTES = 2 * SAMPLE_RATE


def samples_of(live: Row, lease: Lease) -> AsyncGenerator[bytes]:
    """From where the stored captions end. Raises `BadMedia` after all that can be decoded."""
    if live["encoding"] == Encoding.CONTAINER:
        return _from_container(lease, 2 * round(live["captioned_seconds"] * SAMPLE_RATE))
    return _from_raw(live, lease)


async def _from_raw(live: Row, lease: Lease) -> AsyncGenerator[bytes]:
    rate = live["sample_rate"]
    converter = RawConverter(live["encoding"], rate, live["channels"], SAMPLE_RATE)
    first_byte = round(live["captioned_seconds"] * rate) * converter.frame_bytes
    second = rate * converter.frame_bytes
    async with aclosing(lease.chunks(first_byte)) as chunks:
        async for audio in chunks:
            for start in range(0, len(audio), second):
                yield converter.convert(audio[start : start + second])


async def _from_container(lease: Lease, skip: int) -> AsyncGenerator[bytes]:
    """A container can be read only from its start, so what has captions is decoded and dropped."""
    decoder = _Decoder(skip)
    try:
        async with aclosing(lease.chunks()) as chunks:
            while True:
                pcm, state = await decoder.reports.get()
                if pcm:
                    yield pcm
                if isinstance(state, Exception):
                    raise state
                if state == "ended":
                    return
                decoder.answers.put(await anext(chunks, b"") if state == "hungry" else b"")
    finally:
        decoder.answers.put(None)


class _Abandoned(Exception):
    pass


class _Decoder:
    """FFmpeg blocks while it waits for bytes, so it has a thread, in lockstep with the reader."""

    def __init__(self, skip: int) -> None:
        self.reports: asyncio.Queue[tuple[bytes, str | Exception]] = asyncio.Queue()
        self.answers: SimpleQueue[bytes | None] = SimpleQueue()
        self._loop = asyncio.get_running_loop()
        self._skip = skip
        self._pcm = bytearray()
        threading.Thread(target=self._run, name="decoder", daemon=True).start()

    def _run(self) -> None:
        try:
            for pcm in decode_stream(lambda: self._exchange("hungry"), SAMPLE_RATE):
                self._pcm += pcm[self._skip :]
                self._skip = max(0, self._skip - len(pcm))
                if len(self._pcm) >= _SECOND_BYTES:
                    self._exchange("full")
        except Exception as error:
            self._report(error)
        else:
            self._report("ended")

    def _exchange(self, state: str) -> bytes:
        self._report(state)
        if (answer := self.answers.get()) is None:
            self.answers.put(None)
            raise _Abandoned
        return answer

    def _report(self, state: str | Exception) -> None:
        report = bytes(self._pcm), state
        self._pcm.clear()
        # The loop is closed where the service has ended.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self.reports.put_nowait, report)
