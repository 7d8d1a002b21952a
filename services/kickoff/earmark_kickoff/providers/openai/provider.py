"""The calls. The server answers with the transcript and keeps no copy, so there is no polling."""

import asyncio
import math
from contextlib import aclosing
from dataclasses import dataclass, field, replace

import aiohttp

from earmark_core.settings import Settings, required
from earmark_core.settings.providers import OPENAI_URL
from earmark_kickoff.providers.blame import blaming_the_request
from earmark_kickoff.providers.calling import Answer, SizedPayload, Upload, call
from earmark_kickoff.providers.interface import (
    Accepted,
    BadAccount,
    Job,
    PaidAnswer,
    Profile,
    ProviderError,
    ServerError,
)
from earmark_kickoff.providers.openai import request
from earmark_kickoff.providers.openai.messages import Transcription, complaint_in
from earmark_kickoff.providers.openai.parts import SMALLEST_LIMIT, Limits, Piece, pieces
from earmark_kickoff.providers.openai.request import NAME, Detail
from earmark_kickoff.providers.openai.result import to_result

PROFILE = Profile(
    concurrency=4,
    features=("keyterms",),
    formats=("flac", "mp3", "mp4", "ogg", "wav", "webm"),
    webhooks=False,
)
_ACCOUNT_FAULTS = ("insufficient_quota", "model_not_found", "invalid_api_key")


@dataclass
class _Progress:
    model: str
    details: list[Detail]
    heard: list[tuple[float, Transcription]] = field(default_factory=list)
    next_start: float | None = 0
    """None once the last part is in."""

    def add(self, paid: PaidAnswer) -> bool:
        """False for an answer that is not the next part's transcript."""
        if paid.start != self.next_start or not (answer := Transcription.of(paid.body)):
            return False
        self.heard.append((paid.start, answer))
        self.next_start = paid.end
        return True


@dataclass(frozen=True)
class OpenAi:
    http: aiohttp.ClientSession
    base_url: str
    api_key: str | None = field(repr=False)
    model: str
    limits: Limits
    profile: Profile = PROFILE
    _details: list[Detail] = field(default_factory=list)
    """What the configured model was last found to give, which saves each job a refused upload."""

    async def submit(self, job: Job) -> Accepted:
        model = job.options.model or self.model
        known = self._details if model == self.model else []
        progress = _Progress(model, [*known] or request.details_for(model))
        for paid in await job.answers.kept():
            progress.add(paid)
        limits = self.limits
        while progress.next_start is not None:
            if refused := await self._send_the_rest(job, progress, progress.next_start, limits):
                # The server takes less than it was said to.
                limits = limits._replace(size=refused.size // 2)
        known[:] = progress.details
        result = await asyncio.to_thread(to_result, progress.heard, job.options, model)
        return Accepted(result=result.encode())

    async def poll(self, job_id: str) -> None:
        return None

    async def delete(self, job_id: str) -> None:
        return None

    async def _send_the_rest(
        self, job: Job, progress: _Progress, start: float, limits: Limits
    ) -> Piece | None:
        """Stops at a piece that is refused for its size, and returns it."""
        async with aclosing(pieces(job, start, limits)) as left:
            async for piece in left:
                await job.answers.expect(piece.start, piece.end)
                answer = await self._ask(job, progress, piece)
                if _is_too_large(answer) and piece.size // 2 >= SMALLEST_LIMIT:
                    return piece
                if not answer.ok:
                    raise blaming_the_request(self._error(answer), answer.status, job.options, NAME)
                paid = PaidAnswer(piece.start, piece.end, answer.body)
                await job.answers.keep(paid)
                if not progress.add(paid):
                    said = self._without_key(complaint_in(answer.body).message) or "no transcript"
                    raise ServerError("unreadable_answer", f"{NAME} answered 200 with: {said}")
        return None

    async def _ask(self, job: Job, progress: _Progress, piece: Piece) -> Answer:
        """No route says what a model gives, but a refusal is free, so it asks for the most."""
        while True:
            answer = await self._post(job, progress, piece)
            wants_less = answer.status in (400, 422) and complaint_in(answer.body).mentions(
                *request.DETAIL_FIELDS
            )
            if not wants_less or len(progress.details) == 1:
                return answer
            del progress.details[0]

    async def _post(self, job: Job, progress: _Progress, piece: Piece) -> Answer:
        form, upload = aiohttp.MultipartWriter("form-data"), Upload(piece.chunks())
        for name, value in request.fields(job.options, progress.model, progress.details[0]):
            part = form.append(value)
            part.set_content_disposition("form-data", quote_fields=False, name=name)
        file = SizedPayload(upload, piece.size, piece.content_type)
        file.set_content_disposition("form-data", name="file", filename=piece.filename)
        form.append_payload(file)
        key = {"Authorization": f"Bearer {self.api_key}"} if self.api_key else {}
        return await call(
            self.http,
            NAME,
            "POST",
            f"{self.base_url}/audio/transcriptions",
            headers=key | job.trace.headers,
            data=form,
            upload=upload,
            seconds=job.timeout.total_seconds(),
        )

    def _error(self, answer: Answer) -> ProviderError:
        complaint = complaint_in(answer.body)
        # vLLM repeats the status as the code.
        code = None if (complaint.code or "").isdecimal() else complaint.code
        error = answer.error(NAME, code, self._without_key(complaint.message))
        if answer.status < 500 and (code in _ACCOUNT_FAULTS or complaint.param == "model"):
            return BadAccount(error.cause.code, error.cause.message)
        return error

    def _without_key(self, message: str | None) -> str | None:
        return message.replace(self.api_key, "…") if message and self.api_key else message


def openai(settings: Settings, http: aiohttp.ClientSession) -> OpenAi:
    base_url, key = settings.openai_base_url.rstrip("/"), settings.openai_api_key
    if base_url == OPENAI_URL:
        required(key, "openai_api_key")
    model = settings.openai_model
    return OpenAi(
        http,
        base_url,
        key.get_secret_value() if key else None,
        model,
        Limits(settings.openai_max_bytes, settings.openai_max_seconds or math.inf),
        replace(PROFILE, features=("diarize",)) if request.tells_speakers(model) else PROFILE,
    )


def _is_too_large(answer: Answer) -> bool:
    """vLLM says so with a 400, as OpenAI does of audio that is too long for the model."""
    too_much = ("file size", "filesize", "is longer than")
    return answer.status == 413 or (
        answer.status == 400 and complaint_in(answer.body).mentions(*too_much)
    )
