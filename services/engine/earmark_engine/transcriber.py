"""Whisper, kept in a process of its own.

Native code cannot be interrupted, and may crash on a strange file. A process can be ended at once,
and started again.
"""

import asyncio
import json
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

import psutil
import structlog

from earmark_core.errors import EarmarkError
from earmark_engine.failures import Failure
from earmark_engine.jobs import Job, JobFolder

_TRIES = 3
_MOST_THREADS = 8
WORKER_ENVIRONMENT = {
    # Idle threads that spin starve the working ones on a machine that has other work.
    "OMP_WAIT_POLICY": "PASSIVE",
    "OPENBLAS_NUM_THREADS": "1",
    # Whisper maps its largest buffers anew at each layer. Small pages cost it a tenth of its time.
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
    # ONNX Runtime, which runs the voice detector, has telemetry of its own.
    "ORT_DISABLE_TELEMETRY": "1",
}

log = structlog.get_logger()


class Transcriber:
    def __init__(self, model: str, threads: int | None) -> None:
        self.model = model
        self.threads = threads or min(psutil.cpu_count(logical=False) or 1, _MOST_THREADS)
        self._turn = asyncio.Lock()
        self._worker: asyncio.Future[Process] = asyncio.Future()
        self._loaded = False

    @property
    def pid(self) -> int | None:
        """The worker's, while it is on a job."""
        return self._worker.result().pid if self._turn.locked() and self._worker.done() else None

    async def is_loaded(self) -> bool:
        return self._loaded

    async def keep_worker_running(self) -> None:
        while True:
            worker = await asyncio.create_subprocess_exec(
                # -P: a file in the current folder must not stand in for a library.
                *(sys.executable, "-P", "-m", "earmark_engine.worker"),
                *(self.model, str(self.threads)),
                stdin=PIPE,
                stdout=PIPE,
                env=WORKER_ENVIRONMENT | dict(os.environ),
                # Ctrl-C is for the engine, which then ends its worker.
                start_new_session=True,
            )
            try:
                await self._load(worker)
                await worker.wait()
            finally:
                self._dismiss(worker)
                await worker.wait()
            log.debug("worker ended", exit_status=worker.returncode)

    async def transcribe(self, job: Job, folder: JobFolder) -> None:
        """Writes the job's transcript or raises `Failure`. Jobs take turns, in order of arrival."""
        task = job.model_dump(include={"id", "language", "keyterms"})
        task |= {"audio": str(folder.audio), "transcript": str(folder.transcript)}
        async with self._turn:
            for _ in range(_TRIES):
                worker = await asyncio.shield(self._worker)
                try:
                    await _ask(worker, json.dumps(task))
                    return
                except (EOFError, ConnectionError):
                    log.warning("worker died during a job", job=job.id)
                    self._dismiss(worker)
                except asyncio.CancelledError:
                    self._dismiss(worker)
                    raise
        message = f"Whisper crashed {_TRIES} times on this recording. It may be short of memory."
        raise Failure(500, "internal_error", message)

    async def _load(self, worker: Process) -> None:
        log.info("loading the model, after downloading it if need be", model=self.model)
        try:
            await _answer(worker)
        except Failure as failure:
            raise EarmarkError(failure.message) from None
        except EOFError:
            raise EarmarkError(
                f"Whisper ended with status {await worker.wait()} while loading {self.model}."
            ) from None
        self._loaded = True
        self._worker.set_result(worker)
        log.info("model loaded", model=self.model, threads=self.threads)

    def _dismiss(self, worker: Process) -> None:
        if self._worker.done() and self._worker.result() is worker:
            self._worker = asyncio.Future()
        with suppress(ProcessLookupError):
            worker.kill()


async def _ask(worker: Process, task: str) -> None:
    assert worker.stdin
    if worker.stdin.is_closing():
        raise EOFError
    worker.stdin.write(f"{task}\n".encode())
    await _answer(worker)


async def _answer(worker: Process) -> None:
    assert worker.stdout
    if failure := json.loads(await worker.stdout.readuntil(b"\n")):
        raise Failure(**failure)
