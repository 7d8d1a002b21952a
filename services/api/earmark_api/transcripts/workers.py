"""Work on long transcripts, in processes of its own.

Parsing and exporting hold the GIL for seconds, so in a thread they would stall every request.
A worker answers pickled calls on its standard streams, and ends when its input does, so none
outlives the API, however that ends.
"""

import asyncio
import pickle
import signal
import sys
import time
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, Self, TypeVar

from earmark_api.http.shares import Turns

Result = TypeVar("Result")
_MOST_WORKERS = 2
_IDLE_SECONDS = 30
_KEEP_SECONDS = 10
_LENGTH_BYTES = 8
# Some six hours of speech. A worker would keep the memory that it took, so it is replaced.
_LARGE_CALL_BYTES = 2 * 2**20


class Workers:
    def __init__(self) -> None:
        self._slots = asyncio.Semaphore(_MOST_WORKERS)
        self._turns = Turns(each=1)
        self._latest: tuple[object, tuple[object, ...], Any] | None = None
        self._forgetting: asyncio.TimerHandle | None = None
        self._idle: list[tuple[Process, float]] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.dismiss_idle(0)

    async def run_for(
        self, user: Hashable, function: Callable[..., Result], *arguments: object
    ) -> Result:
        """One user keeps one worker busy at most. A crowd that asks the same costs one run."""
        async with self._turns.taking(user):
            if self._latest and self._latest[:2] == (function, arguments):
                return self._latest[2]  # type: ignore[no-any-return]
            result = await self.run(function, *arguments)
            self._latest = function, arguments, result
            if self._forgetting:
                self._forgetting.cancel()
            self._forgetting = asyncio.get_running_loop().call_later(_KEEP_SECONDS, self._forget)
            return result

    def _forget(self) -> None:
        self._latest = None

    async def run(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Takes a function that a module defines, so that the worker can import it."""
        async with self._slots:
            worker, call = await self._hire(), pickle.dumps((function, arguments))
            try:
                failure, result = await _ask(worker, call)
            except BaseException:
                await _dismiss(worker)
                raise
            if len(call) > _LARGE_CALL_BYTES:
                await _dismiss(worker)
            else:
                self._idle.append((worker, time.monotonic()))
        if failure:
            raise failure
        return result  # type: ignore[no-any-return]

    async def keep_dismissing_idle(self) -> None:
        while True:
            await asyncio.sleep(2 * _IDLE_SECONDS)
            await self.dismiss_idle()

    async def dismiss_idle(self, seconds: float = _IDLE_SECONDS) -> None:
        while self._idle and self._idle[0][1] <= time.monotonic() - seconds:
            await _dismiss(self._idle.pop(0)[0])

    async def _hire(self) -> Process:
        while self._idle:
            worker, _ = self._idle.pop()
            if worker.returncode is None:
                return worker
        command = (sys.executable, "-P", "-m", __name__)
        return await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, limit=2**20)


async def _ask(worker: Process, call: bytes) -> Any:
    assert worker.stdin and worker.stdout
    worker.stdin.write(call)
    await worker.stdin.drain()
    length = int.from_bytes(await worker.stdout.readexactly(_LENGTH_BYTES))
    return pickle.loads(await worker.stdout.readexactly(length))


async def _dismiss(worker: Process) -> None:
    with suppress(ProcessLookupError):
        worker.kill()
    await worker.communicate()


def _answer_next() -> None:
    function, arguments = pickle.load(sys.stdin.buffer)
    try:
        answer = pickle.dumps((None, function(*arguments)))
    except Exception as error:
        # The type alone: an error's text may quote the transcript.
        answer = pickle.dumps((RuntimeError(f"A worker met {type(error).__name__}."), None))
    sys.stdout.buffer.write(len(answer).to_bytes(_LENGTH_BYTES) + answer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    # Ctrl-C reaches the whole process group. The API finishes its requests, and then ends this.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, BrokenPipeError):
        while True:
            _answer_next()
