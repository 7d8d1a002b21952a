"""A stand-in for Yandex SpeechKit, which reads and writes by the published protobuf messages."""

import io
import json
import uuid
from collections import deque
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import av
from aiohttp import web
from google.api.annotations_pb2 import http
from google.protobuf import json_format
from google.rpc import code_pb2 as codes
from google.rpc.status_pb2 import Status
from yandex.cloud.ai.stt.v3 import stt_pb2 as stt
from yandex.cloud.ai.stt.v3 import stt_service_pb2
from yandex.cloud.operation import operation_service_pb2
from yandex.cloud.operation.operation_pb2 import Operation

API_KEY = "AQVN-test-key-51c9e2"
HTTP_STATUS = {
    codes.CANCELLED: 499,
    codes.UNKNOWN: 500,
    codes.INVALID_ARGUMENT: 400,
    codes.DEADLINE_EXCEEDED: 504,
    codes.NOT_FOUND: 404,
    codes.PERMISSION_DENIED: 403,
    codes.RESOURCE_EXHAUSTED: 429,
    codes.FAILED_PRECONDITION: 400,
    codes.UNAVAILABLE: 503,
    codes.UNAUTHENTICATED: 401,
}


def utterance(heard, at=0, *, written=None, tag="0", index=0, languages=None):
    """Its updates. A word lasts 400 ms, and one begins every 500 from `at`."""
    words = [
        stt.Word(text=text, start_time_ms=at + 500 * n, end_time_ms=at + 500 * n + 400)
        for n, text in enumerate(heard.split())
    ]
    estimates = [
        stt.LanguageEstimation(language_code=code, probability=probability)
        for code, probability in (languages or {}).items()
    ]

    def said(text):
        alternative = stt.Alternative(words=words, text=text, languages=estimates)
        return stt.AlternativeUpdate(alternatives=[alternative])

    events = [{"final": said(heard)}, {"eou_update": stt.EouUpdate(time_ms=at + 500 * len(words))}]
    if written is not None:
        refinement = stt.FinalRefinement(final_index=index, normalized_text=said(written))
        events.insert(1, {"final_refinement": refinement})
    cursors = stt.AudioCursors(final_index=index)
    return [stt.StreamingResponse(audio_cursors=cursors, channel_tag=tag, **e) for e in events]


def stream_of(updates, indent=None):
    results = ({"result": json_format.MessageToDict(update)} for update in updates)
    return "".join(json.dumps(each, indent=indent, ensure_ascii=False) + "\n" for each in results)


def refusal(code, message="Refused."):
    return _answer(Status(code=code, message=message), HTTP_STATUS[code])


@dataclass
class Job:
    request: stt.RecognizeFileRequest
    headers: dict
    channels: int
    updates: list
    error: Status | None
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:20])
    polls: int = 0
    deleted: bool = False


class FakeSpeechKit:
    """Each deque holds what comes next in place of the usual: responses, or operations' errors."""

    def __init__(self):
        self.updates = utterance("hello from speechkit", written="Hello from SpeechKit.")
        self.polls_until_done = 1
        self.submit_answers, self.poll_answers, self.fetch_answers = deque(), deque(), deque()
        self.failures = deque()
        self.submits = 0
        self.accepted = []
        self.settings = {}

    @asynccontextmanager
    async def running(self):
        """Two servers, as operations are on a host of their own."""
        recognizer = stt_service_pb2.DESCRIPTOR.services_by_name["AsyncRecognizer"]
        operations = operation_service_pb2.DESCRIPTOR.services_by_name["OperationService"]
        recognition_routes = [
            _route(recognizer, "RecognizeFile", self._recognize),
            _route(recognizer, "GetRecognition", self._fetch),
            # From the REST reference: the package's version that suits our protobuf predates it.
            web.delete("/stt/v3/deleteRecognition", self._delete),
        ]
        async with (
            _serving(recognition_routes) as base_url,
            _serving([_route(operations, "Get", self._poll)]) as operations_url,
        ):
            self.settings = {
                "speechkit_api_key": API_KEY,
                "speechkit_base_url": base_url,
                "speechkit_operations_url": operations_url,
            }
            yield self

    async def _recognize(self, http_request):
        body = await http_request.read()
        self.submits += 1
        if self.submit_answers:
            return self.submit_answers.popleft()
        try:
            request = json_format.Parse(body, stt.RecognizeFileRequest())
            channels = _check(request)
        except (json_format.ParseError, ValueError) as error:
            return refusal(codes.INVALID_ARGUMENT, str(error))
        error = self.failures.popleft() if self.failures else None
        self.accepted.append(
            job := Job(request, dict(http_request.headers), channels, self.updates, error)
        )
        return _answer(Operation(id=job.id, description="STT v3 async recognition"))

    async def _poll(self, request):
        if self.poll_answers:
            return self.poll_answers.popleft()
        if not (job := self._job(request.match_info["operation_id"])):
            return refusal(codes.NOT_FOUND)
        job.polls += 1
        done = job.polls >= self.polls_until_done
        return _answer(Operation(id=job.id, done=done, error=job.error if done else None))

    async def _fetch(self, request):
        if self.fetch_answers:
            return self.fetch_answers.popleft()
        job = self._asked_for(request)
        if not job or job.error or job.polls < self.polls_until_done:
            return refusal(codes.NOT_FOUND)
        return web.json_response(text=stream_of(job.updates))

    async def _delete(self, request):
        if not (job := self._asked_for(request)):
            return refusal(codes.NOT_FOUND)
        job.deleted = True
        return web.json_response({})

    def _asked_for(self, request):
        query = json_format.ParseDict(dict(request.query), stt_service_pb2.GetRecognitionRequest())
        return self._job(query.operation_id)

    def _job(self, id):
        return next((job for job in self.accepted if job.id == id and not job.deleted), None)


def _check(request):
    """Returns the number of channels, of a request that keeps the documented rules."""
    declared = request.recognition_model.audio_format.container_audio.container_audio_type
    with av.open(io.BytesIO(request.content)) as file:
        audio = file.streams.audio[0]
        found, channels = (file.format.name, audio.codec.canonical_name), audio.channels
    if (declared, found) != (stt.ContainerAudio.OGG_OPUS, ("ogg", "opus")):
        raise ValueError(f"The audio is {found}, not Ogg Opus.")
    labeling = request.speaker_labeling
    if channels > (1 if labeling.speaker_labeling == labeling.SPEAKER_LABELING_ENABLED else 2):
        raise ValueError(f"{channels} channels are too many.")
    return channels


def _route(service, method, handler):
    rule = service.methods_by_name[method].GetOptions().Extensions[http]
    verb = rule.WhichOneof("pattern")
    return web.route(verb.upper(), getattr(rule, verb), handler)


def _answer(message, status=200):
    return web.json_response(json_format.MessageToDict(message), status=status)


@web.middleware
async def _authenticated(request, handler):
    scheme, _, key = request.headers.get("Authorization", "").partition(" ")
    if (scheme, key) != ("Api-Key", API_KEY):
        return refusal(codes.UNAUTHENTICATED, f"Unknown api key '{key}'")
    return await handler(request)


@asynccontextmanager
async def _serving(routes):
    app = web.Application(middlewares=[_authenticated], client_max_size=100 * 2**20)
    app.add_routes(routes)
    runner = web.AppRunner(app, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()
