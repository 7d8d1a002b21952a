"""The calls: upload the audio, start a job, fetch it, find it again, and erase it."""

import asyncio
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, TypeVar
from urllib.parse import quote

import aiohttp
from pydantic import BaseModel, ValidationError

from earmark_contracts.assemblyai import HEADER, token_for
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings, required
from earmark_kickoff.providers.assemblyai import messages
from earmark_kickoff.providers.assemblyai.result import to_outcome
from earmark_kickoff.providers.blame import blaming_the_request
from earmark_kickoff.providers.calling import Answer, SizedPayload, Upload, call
from earmark_kickoff.providers.interface import (
    Accepted,
    BadAccount,
    BadAudio,
    Job,
    Limited,
    Pending,
    Profile,
    ProviderError,
    Unavailable,
    UnknownOutcome,
)
from earmark_kickoff.providers.languages import two_letters

Message = TypeVar("Message", bound=BaseModel)
NAME = "assemblyai"
# Five jobs run at once on a free account. More would only queue there.
PROFILE = Profile(
    concurrency=5,
    features=("diarize", "multichannel", "keyterms"),
    formats=("aac", "aiff", "flac", "mp3", "mp4", "ogg", "wav", "webm"),
)
LARGEST_UPLOAD = 2_200_000_000
_PAGE = 200
_CLOCKS_DIFFER_BY = timedelta(minutes=10)


@dataclass(frozen=True)
class AssemblyAi:
    http: aiohttp.ClientSession
    base_url: str
    api_key: str = field(repr=False)
    model: str
    webhook_url: str | None = None
    webhook_secret: str | None = field(default=None, repr=False)
    profile: Profile = PROFILE

    async def submit(self, job: Job) -> Accepted:
        # Each upload gets a URL of its own, which the list of jobs shows.
        audio_url = await self._upload(job)
        await job.before_last_byte(audio_url)
        answer = await self._call("POST", "/transcript", json=self._request(job, audio_url))
        if not answer.ok:
            raise blaming_the_request(self._error(answer), answer.status, job.options, NAME)
        id = _read(messages.Started, answer).id
        return Accepted(request_id=id, job_id=id)

    async def poll(self, job_id: str) -> bytes | Pending | None:
        answer = await self._call("GET", f"/transcript/{quote(job_id, safe='')}")
        if _is_missing(answer):
            return None
        if not answer.ok:
            raise self._error(answer)
        return await asyncio.to_thread(_outcome, answer)

    async def find(self, lookup_key: str, since: datetime) -> Accepted | None:
        query: dict[str, str | int] = {"limit": _PAGE}
        while True:
            answer = await self._call("GET", "/transcript", params=query)
            if not answer.ok:
                raise self._error(answer)
            listed = _read(messages.Listing, answer).transcripts
            if found := next((each for each in listed if each.audio_url == lookup_key), None):
                return Accepted(request_id=found.id, job_id=found.id)
            if len(listed) < _PAGE or listed[-1].created < since - _CLOCKS_DIFFER_BY:
                return None
            if query.get("before_id") == listed[-1].id:
                raise Unavailable("unreadable_answer", f"{NAME}'s list of jobs repeats a page.")
            query["before_id"] = listed[-1].id

    async def delete(self, job_id: str) -> None:
        answer = await self._call("DELETE", f"/transcript/{quote(job_id, safe='')}")
        if answer.ok or _is_missing(answer):
            return
        error = self._error(answer)
        if isinstance(error, BadAudio) and isinstance(await self.poll(job_id), Pending):
            message = f"{NAME} erases a job only once it has ended."
            raise Limited("still_running", message, retry_after=30)
        raise error

    async def _upload(self, job: Job) -> str:
        """It starts no job, so whatever goes wrong here is a refusal."""
        if (size := await job.audio.size()) > LARGEST_UPLOAD:
            message = f"{NAME} takes up to 2.2 GB, and this recording has {size:,} bytes."
            raise BadAudio("audio_too_large", message)
        upload = Upload((job.audio.staging_chunks or job.audio.chunks)())
        body = SizedPayload(upload, size, "application/octet-stream")
        seconds = job.timeout.total_seconds()
        try:
            answer = await self._call("POST", "/upload", data=body, upload=upload, seconds=seconds)
            if not answer.ok:
                raise self._error(answer)
            return _read(messages.Uploaded, answer).upload_url
        except UnknownOutcome as error:
            raise Unavailable(error.cause.code, error.cause.message) from error

    def _request(self, job: Job, audio_url: str) -> dict[str, Any]:
        options = job.options
        request: dict[str, Any] = {
            "audio_url": audio_url,
            "speech_models": [name.strip() for name in (options.model or self.model).split(",")],
        }
        if options.language:
            request["language_code"] = two_letters(options.language)
        else:
            request["language_detection"] = True
        if "diarize" in options.needs:
            request["speaker_labels"] = True
            if options.num_speakers:
                request["speaker_options"] = {"max_speakers_expected": options.num_speakers}
        if options.multichannel:
            request["multichannel"] = True
        if options.keyterms:
            request["keyterms_prompt"] = options.keyterms
        if self.webhook_url and self.webhook_secret:
            request["webhook_url"] = self.webhook_url
            request["webhook_auth_header_name"] = HEADER
            request["webhook_auth_header_value"] = token_for(job.attempt_id, self.webhook_secret)
        return options.options_for(NAME) | request

    async def _call(self, method: str, path: str, **request: Any) -> Answer:
        url, headers = f"{self.base_url}/v2{path}", {"Authorization": self.api_key}
        return await call(self.http, NAME, method, url, headers=headers, **request)

    def _error(self, answer: Answer) -> ProviderError:
        said = _complaint(answer).replace(self.api_key, "…")
        error = answer.error(NAME, None, said)
        message = error.cause.message
        if answer.status == 403 and said:
            return Limited("rate_limited", message, answer.retry_after)
        if answer.status == 400 and "balance" in said:
            return BadAccount("insufficient_credits", message)
        if answer.status == 400 and "speech_model" in said:
            return BadAccount("unsupported_model", message)
        return error


def assemblyai(settings: Settings, http: aiohttp.ClientSession) -> AssemblyAi:
    url, secrets = settings.assemblyai_webhook_url, settings.assemblyai_webhook_secret
    if url and not secrets:
        raise EarmarkError("ASSEMBLYAI_WEBHOOK_URL needs ASSEMBLYAI_WEBHOOK_SECRET. Set both.")
    return AssemblyAi(
        http,
        settings.assemblyai_base_url.rstrip("/"),
        required(settings.assemblyai_api_key, "assemblyai_api_key").get_secret_value(),
        settings.assemblyai_model,
        url,
        secrets[0].get_secret_value() if secrets else None,
        replace(PROFILE, polled=not url, webhooks=bool(url)),
    )


def _read(kind: type[Message], answer: Answer) -> Message:
    try:
        return kind.model_validate_json(answer.body)
    except ValidationError:
        message = f"{NAME} answered {answer.status} with something other than its JSON."
        raise UnknownOutcome("unreadable_answer", message) from None


def _outcome(answer: Answer) -> bytes | Pending:
    job = _read(messages.Transcript, answer)
    if job.status in ("completed", "error"):
        return to_outcome(job).encode()
    return Pending(queued=job.status == "queued")


def _complaint(answer: Answer) -> str:
    """Empty where a proxy answered."""
    try:
        return messages.Complaint.model_validate_json(answer.body).error
    except ValidationError:
        return ""


def _is_missing(answer: Answer) -> bool:
    return answer.status in (400, 404) and "not found" in _complaint(answer).lower()
