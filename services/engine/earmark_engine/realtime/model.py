"""Whisper for live audio, which all sockets share in turns.

It has a process of its own, as the one for files cannot be interrupted. That one is paused while
this one computes.
"""

import asyncio
import json
import os
import signal
import sys
import time
from asyncio.subprocess import PIPE, Process
from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import structlog

from earmark_core.postgres.signals import woken
from earmark_engine.failures import Failure
from earmark_engine.realtime.protocol import SocketError
from earmark_engine.tokens import Heard
from earmark_engine.transcriber import WORKER_ENVIRONMENT, Transcriber

_UNUSED_SECONDS = 600
_ANSWER_SECONDS = 120
_LONGEST_ANSWER_BYTES = 2**20

log = structlog.get_logger()


class Recognition(NamedTuple):
    heard: list[Heard]
    language: str
    certainty: float


class LiveModel:
    def __init__(self, files: Transcriber) -> None:
        self._files = files
        self._worker: Process | None = None
        self._turn = asyncio.Lock()
        self._used = asyncio.Event()
        self._requests: set[asyncio.Task[dict[str, Any]]] = set()
        self._rested_at = 0.0
        self._paused: int | None = None

    @property
    def is_free(self) -> bool:
        return not self._requests

    @property
    def has_time_to_spare(self) -> bool:
        """It has been free for as long as it last worked, which leaves files half of the time."""
        return self.is_free and time.monotonic() >= self._rested_at

    async def load(self) -> None:
        if not self._worker:
            await self._request(None)

    async def recognise(
        self, pcm: bytes, language: str | None, keyterms: Sequence[str], *, timed: bool
    ) -> Recognition:
        task = {"pcm": b64encode(pcm).decode(), "language": language, "keyterms": keyterms}
        answer = await self._request(task | {"timed": timed})
        if "failure" in answer:
            raise SocketError("invalid_request", Failure(**answer["failure"]).message)
        heard = [Heard(*word) for word in answer["heard"]]
        return Recognition(heard, answer["language"], answer["certainty"])

    async def free_memory_when_unused(self) -> None:
        try:
            while True:
                if not await woken(self._used, _UNUSED_SECONDS) and self.is_free:
                    await self._dismiss()
        finally:
            for request in self._requests:
                request.cancel()
            await self._dismiss()

    async def _request(self, task: dict[str, Any] | None) -> dict[str, Any]:
        """Goes on if its caller leaves, so that no answer is left over for the next."""
        request = asyncio.create_task(self._take_turn(task))
        self._requests.add(request)
        request.add_done_callback(self._requests.discard)
        self._used.set()
        answer = await asyncio.shield(request)
        if "crash" in answer:
            raise SocketError("transcriber_error", "Whisper crashed. It may be short of memory.")
        return answer

    async def _take_turn(self, task: dict[str, Any] | None) -> dict[str, Any]:
        async with self._turn:
            # The worker may have died while it was idle, so a task gets a second one.
            for _ in range(2):
                try:
                    worker = self._worker or await self._start()
                    return await self._ask(worker, task) if task else {}
                except (EOFError, OSError):
                    log.warning("the worker for live audio died")
                    await self._dismiss()
            return {"crash": True}

    async def _start(self) -> Process:
        while not await self._files.is_loaded():
            await asyncio.sleep(0.1)
        self._worker = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "earmark_engine.realtime.worker"),
            *(self._files.model, str(self._files.threads)),
            stdin=PIPE,
            stdout=PIPE,
            limit=_LONGEST_ANSWER_BYTES,
            env=WORKER_ENVIRONMENT | dict(os.environ),
            start_new_session=True,
        )
        await _answer(self._worker)
        return self._worker

    async def _ask(self, worker: Process, task: dict[str, Any]) -> dict[str, Any]:
        assert worker.stdin
        if worker.stdin.is_closing():
            raise EOFError
        began = time.monotonic()
        self._paused = self._files.pid
        worker.stdin.write(json.dumps(task | {"pause": self._paused}).encode() + b"\n")
        answer = await _answer(worker)
        self._paused = None
        self._rested_at = 2 * time.monotonic() - began
        return answer

    async def _dismiss(self) -> None:
        worker, self._worker = self._worker, None
        if not worker:
            return
        with suppress(ProcessLookupError):
            worker.kill()
        await worker.wait()
        if self._paused:
            with suppress(ProcessLookupError):
                os.kill(self._paused, signal.SIGCONT)
            self._paused = None


async def _answer(worker: Process) -> dict[str, Any]:
    assert worker.stdout
    async with asyncio.timeout(_ANSWER_SECONDS):
        return dict(json.loads(await worker.stdout.readuntil(b"\n")))
