"""The part of ElevenLabs' HTTP API that the engine speaks."""

import asyncio
import hmac
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from earmark_contracts.elevenlabs import Acceptance
from earmark_core.runtime.tracing import Trace
from earmark_core.security.address_guard import ForbiddenAddress, Networks, check_url
from earmark_engine.failures import Failure
from earmark_engine.jobs import Job, JobFolder, JobStore
from earmark_engine.runner import Runner
from earmark_engine.submission import read_submission

_TRANSCRIPT = "/v1/speech-to-text/transcripts/{id}"

log = structlog.get_logger()


@dataclass(frozen=True)
class Routes:
    api_key: str
    allowed_networks: Networks
    store: JobStore
    runner: Runner

    def add_to(self, app: web.Application) -> None:
        app.middlewares.append(_errors_as_json)
        app.router.add_post("/v1/speech-to-text", self.submit)
        app.router.add_get(_TRANSCRIPT, self.fetch)
        app.router.add_delete(_TRANSCRIPT, self.delete)

    async def submit(self, request: web.Request) -> web.Response:
        self._authenticate(request)
        folder = self.store.create()
        try:
            job = await self._read_job(request, folder)
            if not job.webhook:
                return await self._answer_when_done(job, folder)
        except BaseException:
            await asyncio.shield(self.runner.erase(folder))
            raise
        # A caller that hangs up now cannot know whether the job was taken, so it is carried out.
        await asyncio.shield(self._accept(job, folder))
        message = "Request accepted. The result will be sent to the webhook."
        answer = Acceptance(message=message, request_id=job.request_id, transcription_id=job.id)
        return web.json_response(answer.model_dump(), status=202)

    async def fetch(self, request: web.Request) -> web.Response:
        self._authenticate(request)
        folder = self._folder(request)
        if response := await _result(folder):
            return response
        body = Failure(404, "transcript_not_ready", "The transcript is not ready yet.").body
        if (progress := await asyncio.to_thread(folder.progress)) is not None:
            body["detail"]["progress"] = progress
        return web.json_response(body, status=404)

    async def delete(self, request: web.Request) -> web.Response:
        self._authenticate(request)
        await asyncio.shield(self.runner.erase(self._folder(request)))
        return web.json_response({"status": "ok"})

    async def _read_job(self, request: web.Request, folder: JobFolder) -> Job:
        form = await read_submission(request, folder.audio)
        if form.webhook and not self.runner.webhook:
            message = "The engine has no webhook. Set EARMARK_ENGINE_WEBHOOK_URL and its secret."
            raise Failure(400, "no_webhooks_configured", message)
        if form.source_url:
            try:
                await check_url(form.source_url, self.allowed_networks)
            except ForbiddenAddress as error:
                raise Failure(400, "invalid_request", f"source_url is refused: {error}") from None
        return Job(
            id=folder.id,
            request_id=secrets.token_hex(16),
            accepted_at=datetime.now(UTC),
            language=form.language,
            keyterms=form.keyterms,
            source_url=form.source_url,
            webhook=form.webhook,
            webhook_metadata=form.webhook_metadata,
            trace=Trace.from_headers(request.headers),
        )

    async def _accept(self, job: Job, folder: JobFolder) -> None:
        try:
            await asyncio.to_thread(folder.accept, job)
        except OSError:
            await self.runner.erase(folder)
            raise
        self.runner.start(job, folder)

    async def _answer_when_done(self, job: Job, folder: JobFolder) -> web.Response:
        await asyncio.wait([self.runner.start(job, folder)])
        if response := await _result(folder):
            return response
        raise Failure(503, "service_unavailable", "The engine stopped this job. Send it again.")

    def _authenticate(self, request: web.Request) -> None:
        offered = request.headers.get("xi-api-key", "").encode(errors="replace")
        if not hmac.compare_digest(offered, self.api_key.encode()):
            message = "The xi-api-key header must hold the value of EARMARK_ENGINE_API_KEY."
            raise Failure(401, "invalid_api_key", message)

    def _folder(self, request: web.Request) -> JobFolder:
        if folder := self.store.find(request.match_info["id"]):
            return folder
        raise Failure(404, "transcript_not_found", "There is no such transcript.")


async def _result(folder: JobFolder) -> web.Response | None:
    result = await asyncio.to_thread(folder.result)
    if isinstance(result, Failure):
        raise result
    return web.Response(body=result, content_type="application/json") if result else None


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ValidationError as error:
        detail = [
            {"loc": ["body", *problem["loc"]], "msg": problem["msg"], "type": problem["type"]}
            for problem in error.errors()
        ]
        return web.json_response({"detail": detail}, status=422)
    except Failure as error:
        failure = error
    except web.HTTPError as error:
        failure = Failure(error.status, error.reason.lower().replace(" ", "_"), f"{error.reason}.")
    except Exception as error:
        log.exception("request failed")
        failure = Failure.unexpected(error)
    return web.json_response(failure.body, status=failure.http_status)
