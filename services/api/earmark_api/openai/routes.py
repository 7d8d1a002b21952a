"""OpenAI's routes."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from uuid import UUID

from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.dispatch import JSON, dispatcher
from earmark_api.http.middleware import ERROR_FORMATS, EXTRA_HEADERS
from earmark_api.http.routing import Routes
from earmark_api.http.shares import Cap
from earmark_api.openai import formats
from earmark_api.openai.errors import as_error, error_response
from earmark_api.openai.jobs import STOPPING, completed, start_or_join
from earmark_api.openai.submission import read_submission
from earmark_api.problems import Problem
from earmark_api.transcriptions.requesting import REQUESTER
from earmark_api.transcripts.routes import reading, render
from earmark_contracts.api.openai import (
    OpenAIDiarizedTranscription,
    OpenAIError,
    OpenAIForm,
    OpenAIModel,
    OpenAIModelList,
    OpenAITranscription,
    OpenAIVerboseTranscription,
)
from earmark_contracts.api.transcriptions import LONGEST_WAIT
from earmark_contracts.results import NO_TIMES
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.postgres.database import Row
from earmark_core.runtime.service import Service

routes = Routes("OpenAI")
EVENT_STREAM = "text/event-stream"
# Apps that offer a choice of models look for these.
OPENAI_MODELS = (
    "whisper-1",
    "gpt-transcribe",
    "gpt-4o-transcribe",
    "gpt-4o-mini-transcribe",
    "gpt-4o-transcribe-diarize",
)
KEEP_ALIVE_SECONDS = 10.0
# Each is held in memory until it is stored, as a form is not.
MOST_JSON_UPLOADS = 32
_JSON_UPLOADS = web.AppKey("openai_json_uploads", Cap)
_ANSWERS = OpenAITranscription | OpenAIVerboseTranscription | OpenAIDiarizedTranscription


def attach(service: Service) -> None:
    app = service.app
    app[STOPPING] = service.stopping
    app[_JSON_UPLOADS] = Cap("base64 uploads", MOST_JSON_UPLOADS)
    for prefix in ("/v1/audio/", "/v1/models"):
        app.setdefault(ERROR_FORMATS, {})[prefix] = error_response
    # Not every client escapes the slash in `PROVIDER/MODEL`.
    (of_one_model,) = (route for route in routes if route.handler is get_model)
    app.router.add_route("GET", "/v1/models/{id:.+/.+}", dispatcher(of_one_model))


@routes.post(
    "/v1/audio/transcriptions",
    foreign_errors=OpenAIError,
    form=OpenAIForm,
    errors=[404, 408, 409, 413, 502],
    produces={JSON: _ANSWERS, "text/plain": None, EVENT_STREAM: None},
)
async def create_audio_transcription(call: Call) -> web.StreamResponse:
    """Transcribe a file in one call, as OpenAI's API does

    A repeat by the same user, with the same audio and the same options, joins the first call's
    job, whatever format it asks for. A caller that hangs up leaves the job running. The header
    `Earmark-Transcription-Id` names the transcription for the rest of this API.
    """
    request = call.request
    is_json = request.content_type == JSON
    with request.app[_JSON_UPLOADS].holding(call.owner) if is_json else nullcontext():
        submission = await read_submission(request, call.backend.settings.max_upload_bytes)
        id, choice = await start_or_join(call, submission)
    form, headers = submission.form(), request[EXTRA_HEADERS]
    headers |= dict.fromkeys(("Earmark-Transcription-Id", "x-request-id"), str(id))
    if form.stream:
        return await _streamed(call, id, form, choice.warnings)
    while not (row := await completed(call, id, LONGEST_WAIT)):
        pass
    warnings = _warnings(row) + choice.warnings
    untimed = next((warning for warning in warnings if warning.code == NO_TIMES), None)
    if untimed and form.response_format in ("srt", "vtt"):
        message = f"Subtitles cannot be made. {untimed.message}"
        raise Problem.in_field("response_format", message, NO_TIMES)
    if warnings:
        headers["Earmark-Warnings"] = ", ".join(dict.fromkeys(each.code for each in warnings))
    body = await _rendered(call, row, formats.body, form, row["duration_seconds"], warnings)
    media_type = JSON if form.response_format.endswith("json") else "text/plain"
    return web.Response(body=body, content_type=media_type, charset="utf-8")


@routes.get("/v1/models", foreign_errors=OpenAIError)
async def list_models(call: Call) -> OpenAIModelList:
    """List models, as OpenAI's API does

    These are OpenAI's own names, which leave the choice to Earmark, and the configured providers.
    """
    providers = await call.request.app[REQUESTER].providers()
    names = [*OPENAI_MODELS, *(each.name for each in providers if each.position is not None)]
    return OpenAIModelList(data=[OpenAIModel(id=name) for name in names])


@routes.get("/v1/models/{id}", foreign_errors=OpenAIError)
async def get_model(call: Call, id: str) -> OpenAIModel:
    """Read a model, as OpenAI's API does

    A transcription takes any model, so every name is found.
    """
    return OpenAIModel(id=id)


async def _streamed(
    call: Call, id: UUID, form: OpenAIForm, ignored: list[TranscriptionWarning]
) -> web.StreamResponse:
    """Comments keep the connection open until the transcript is there, and it then comes whole."""
    # The last has nginx pass each comment on.
    headers = {"Content-Type": EVENT_STREAM, "Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    response = web.StreamResponse(headers=headers)
    with suppress(ConnectionError):
        await response.prepare(call.request)
        try:
            while not (row := await completed(call, id, KEEP_ALIVE_SECONDS)):
                await response.write(b": transcribing\n\n")
            warnings = _warnings(row) + ignored
            await response.write(await _rendered(call, row, formats.events, form, warnings))
        except Problem as problem:
            await response.write(formats.event(as_error(problem)))
        await response.write_eof()
    return response


async def _rendered(
    call: Call, row: Row, rendition: Callable[..., bytes], *arguments: object
) -> bytes:
    if row["body_gzip"] is not None:
        return await render(call, rendition, row["body_gzip"], *arguments)
    async with reading(call, row["id"]) as stored:
        return await render(call, rendition, stored, *arguments)


def _warnings(row: Row) -> list[TranscriptionWarning]:
    return [TranscriptionWarning(**each) for each in row["warnings"]]
