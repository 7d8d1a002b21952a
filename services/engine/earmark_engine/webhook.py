"""A job's result, signed and sent as ElevenLabs would."""

import asyncio
import json
import time
from dataclasses import dataclass
from io import BytesIO

import aiohttp
import structlog

from earmark_contracts import elevenlabs, signature
from earmark_core.runtime.tracing import Trace
from earmark_core.security.outbound import as_written
from earmark_engine.failures import Failure
from earmark_engine.jobs import Job

_WAITS_SECONDS = (0, 0.5, 1, 2, 4, 8, 15, 30, 60)
_TIMEOUT = aiohttp.ClientTimeout(total=60, sock_connect=10)

log = structlog.get_logger()


@dataclass(frozen=True)
class Webhook:
    session: aiohttp.ClientSession
    url: str
    secret: str

    async def deliver(self, job: Job, result: bytes | Failure, trace: Trace) -> None:
        """Gives up after two minutes. The result can still be fetched."""
        body = _body(job, result)
        for wait in _WAITS_SECONDS:
            await asyncio.sleep(wait)
            if not (problem := await self._post(job, body, trace)):
                return
            log.info("webhook not taken", job=job.id, problem=problem)
        log.warning("webhook given up", job=job.id, problem=problem)

    async def _post(self, job: Job, body: bytes, trace: Trace) -> str | None:
        signed = await asyncio.to_thread(signature.sign, body, self.secret, int(time.time()))
        headers = trace.headers | {
            "Content-Type": "application/json",
            "ElevenLabs-Webhook-Delivery-Id": job.id,
            signature.HEADER: signed,
        }
        try:
            async with self.session.post(
                as_written(self.url),
                data=BytesIO(body),
                headers=headers,
                timeout=_TIMEOUT,
                allow_redirects=False,
            ) as response:
                return None if 200 <= response.status < 300 else f"answered {response.status}"
        except (aiohttp.ClientError, TimeoutError) as error:
            return type(error).__name__


def _body(job: Job, result: bytes | Failure) -> bytes:
    about = {"request_id": job.request_id, "webhook_metadata": job.webhook_metadata}
    if isinstance(result, Failure):
        error = {"type": elevenlabs.FAILURE, "error_message": result.message}
        return json.dumps(error | about).encode()
    # The transcript goes in as it is: parsing hours of words would hold up the event loop.
    data = b'%s, "transcription": %s}' % (json.dumps(about).encode().removesuffix(b"}"), result)
    return b'{"type": "%s", "data": %s}' % (elevenlabs.TRANSCRIPTION.encode(), data)
