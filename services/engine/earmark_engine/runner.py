"""The way of a job: download, transcribe, deliver. After a restart it goes on where it stood."""

import asyncio
from functools import partial

import aiohttp
import structlog

from earmark_core.runtime.tracing import Tracer
from earmark_engine.failures import Failure
from earmark_engine.intake import download_audio
from earmark_engine.jobs import Job, JobFolder
from earmark_engine.transcriber import Transcriber
from earmark_engine.webhook import Webhook

log = structlog.get_logger()


class Runner:
    def __init__(
        self,
        transcriber: Transcriber,
        downloads: aiohttp.ClientSession,
        webhook: Webhook | None,
        tracer: Tracer,
    ) -> None:
        self.webhook = webhook
        self._transcriber = transcriber
        self._downloads = downloads
        self._tracer = tracer
        self._running: dict[str, asyncio.Task[None]] = {}
        self._closed = False

    def start(self, job: Job, folder: JobFolder) -> asyncio.Task[None]:
        task = self._running[job.id] = asyncio.create_task(self._run(job, folder))
        task.add_done_callback(partial(self._ended, job.id))
        if self._closed:
            task.cancel()
        return task

    async def erase(self, folder: JobFolder) -> None:
        """Stops the job wherever it stands, and removes all that is kept of it."""
        if task := self._running.get(folder.id):
            task.cancel()
            await asyncio.wait([task])
        await asyncio.to_thread(folder.erase)

    async def aclose(self) -> None:
        """Stops all work. Accepted jobs stay on disk for the next start."""
        self._closed = True
        for task in self._running.values():
            task.cancel()
        await asyncio.gather(*self._running.values(), return_exceptions=True)

    async def _run(self, job: Job, folder: JobFolder) -> None:
        with self._tracer.span("transcribe", job.trace, since=job.accepted_at, job=job.id) as trace:
            result = await asyncio.to_thread(folder.result) or await self._produce(job, folder)
        await asyncio.to_thread(folder.audio.unlink, missing_ok=True)
        if job.webhook and self.webhook and result:
            await self.webhook.deliver(job, result, trace)
        folder.pending.unlink(missing_ok=True)

    async def _produce(self, job: Job, folder: JobFolder) -> bytes | Failure | None:
        try:
            if job.source_url and not folder.audio.exists():
                await download_audio(self._downloads, job.source_url, folder.audio)
            await self._transcriber.transcribe(job, folder)
        except Failure as failure:
            return await _record(failure, folder)
        except Exception as error:
            log.exception("job crashed", job=job.id)
            return await _record(Failure.unexpected(error), folder)
        log.info("transcribed", job=job.id)
        return await asyncio.to_thread(folder.result)

    def _ended(self, job_id: str, task: asyncio.Task[None]) -> None:
        del self._running[job_id]
        if not task.cancelled() and task.exception():
            log.error("job left for the next start", job=job_id, exc_info=task.exception())


async def _record(failure: Failure, folder: JobFolder) -> Failure:
    log.info("job failed", job=folder.id, code=failure.code, cause=failure.message)
    try:
        await asyncio.to_thread(folder.fail, failure)
    except OSError as error:
        # On a full disk the webhook can still say what happened.
        log.error("failure not stored", job=folder.id, cause=error.strerror)
    return failure
