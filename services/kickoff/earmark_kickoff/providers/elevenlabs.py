"""ElevenLabs' speech-to-text API."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote

import aiohttp
from pydantic import ValidationError

from earmark_contracts.elevenlabs import ATTEMPT_KEY, Acceptance
from earmark_contracts.results import Failure
from earmark_core.settings import Settings, required
from earmark_kickoff.providers.blame import blaming_the_request
from earmark_kickoff.providers.calling import Answer, SizedPayload, Upload, call, text_form
from earmark_kickoff.providers.elevenlabs_errors import Detail
from earmark_kickoff.providers.interface import (
    Accepted,
    BadAccount,
    Erasure,
    Job,
    Limited,
    Pending,
    Profile,
    ProviderError,
    UnknownOutcome,
)

PROFILE = Profile(
    concurrency=8,
    features=("diarize", "multichannel", "keyterms"),
    formats=("aac", "aiff", "flac", "mp3", "mp4", "ogg", "wav", "webm"),
)


@dataclass(frozen=True)
class ElevenLabs:
    """Speaks to whatever speaks this protocol."""

    http: aiohttp.ClientSession
    name: str
    profile: Profile
    base_url: str
    api_key: str
    model: str
    by_webhook: bool
    webhook_id: str | None = None
    fetches_urls: bool = True
    erases_late: bool = True
    """Whether a DELETE can answer 404 and leave the transcript, as just after a job has ended."""
    stops_on_delete: bool = False
    """Whether a DELETE also stops a job that is queued or running."""

    async def submit(self, job: Job) -> Accepted:
        url = await job.audio.url() if self.fetches_urls else None
        answer = await self._post(job, url)
        if url and answer.status in (400, 422) and Detail.of(answer.body).blames_url:
            # It could not download the audio, so it took no job.
            if job.audio.url_only:
                said = self._error(answer).cause.message
                message = f"EARMARK_SEND_AUDIO=url forbids an upload, and {said}"
                raise BadAccount("audio_url_refused", message)
            answer = await self._post(job, None)
        if not answer.ok:
            raise blaming_the_request(self._error(answer), answer.status, job.options, self.name)
        if not self.by_webhook:
            return Accepted(result=answer.body)
        try:
            acceptance = Acceptance.model_validate_json(answer.body)
        except ValidationError:
            message = f"{self.name} answered {answer.status} with something other than its JSON."
            raise UnknownOutcome("unreadable_answer", message) from None
        return Accepted(acceptance.request_id, acceptance.transcription_id)

    async def poll(self, job_id: str) -> bytes | Pending | None:
        answer = await self._call("GET", f"/transcripts/{quote(job_id, safe='')}")
        if answer.ok:
            return answer.body if answer.status == 200 else None
        detail = Detail.of(answer.body)
        if answer.status == 404:
            return detail.pending
        if detail.blames_job:
            return Failure(message=detail.message or str(detail.code)).encode()
        raise self._error(answer)

    async def delete(self, job_id: str) -> Erasure | None:
        answer = await self._call("DELETE", f"/transcripts/{quote(job_id, safe='')}")
        if not answer.ok and answer.status != 404:
            raise self._error(answer)
        return Erasure.UNCONFIRMED if self.erases_late and not answer.ok else None

    async def stop(self, job_id: str) -> bool:
        return self.stops_on_delete and await self.delete(job_id) is None

    async def _post(self, job: Job, source_url: str | None) -> Answer:
        fields, upload = self._fields(job, source_url), None
        body: aiohttp.Payload
        if source_url:
            body = text_form(fields)
        else:
            body = form = aiohttp.MultipartWriter("form-data")
            for name, value in fields:
                form.append(value).set_content_disposition("form-data", name=name)
            upload = Upload(job.audio.chunks())
            file = SizedPayload(upload, await job.audio.size(), job.audio.content_type)
            file.set_content_disposition("form-data", name="file", filename=job.audio.filename)
            form.append_payload(file)
        seconds = job.timeout.total_seconds()
        return await self._call(
            "POST", "", job.trace.headers, data=body, upload=upload, seconds=seconds
        )

    def _fields(self, job: Job, source_url: str | None) -> Iterator[tuple[str, str]]:
        options = job.options
        own = options.options_for(self.name)
        # The SDK sends this list as a part for each item, like the key terms, and others as JSON.
        for code in own.pop("secondary_language_codes", ()):
            yield "secondary_language_codes", code
        fields = own | {
            "model_id": options.model or self.model,
            "source_url": source_url,
            "language_code": options.language,
            "tag_audio_events": options.tag_audio_events,
            "diarize": options.diarize or None,
            "num_speakers": options.num_speakers,
            "use_multi_channel": options.multichannel or None,
        }
        if self.by_webhook:
            fields |= {
                "webhook": True,
                "webhook_id": self.webhook_id,
                "webhook_metadata": json.dumps({ATTEMPT_KEY: str(job.attempt_id)}),
            }
        for name, value in fields.items():
            if value is not None:
                yield name, value if isinstance(value, str) else json.dumps(value)
        for term in options.keyterms:
            yield "keyterms", term

    async def _call(
        self, method: str, path: str, headers: dict[str, str] | None = None, **request: Any
    ) -> Answer:
        url = f"{self.base_url.rstrip('/')}/v1/speech-to-text{path}"
        headers = {"xi-api-key": self.api_key, **(headers or {})}
        return await call(self.http, self.name, method, url, headers=headers, **request)

    def _error(self, answer: Answer) -> ProviderError:
        detail = Detail.of(answer.body)
        message = detail.message and detail.message.replace(self.api_key, "…")
        error = answer.error(self.name, detail.code, message)
        if answer.status < 500 and detail.blames_account:
            return BadAccount(error.cause.code, error.cause.message)
        if answer.status < 500 and detail.asks_to_slow_down:
            return Limited(error.cause.code, error.cause.message, answer.retry_after)
        return error


def elevenlabs(settings: Settings, http: aiohttp.ClientSession) -> ElevenLabs:
    by_webhook = bool(settings.elevenlabs_webhook_secret or settings.elevenlabs_webhook_id)
    return ElevenLabs(
        http,
        "elevenlabs",
        replace(PROFILE, webhooks=by_webhook),
        settings.elevenlabs_base_url,
        required(settings.elevenlabs_api_key, "elevenlabs_api_key").get_secret_value(),
        settings.elevenlabs_model,
        by_webhook=by_webhook,
        webhook_id=settings.elevenlabs_webhook_id,
    )
