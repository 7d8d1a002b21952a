"""The calls: start an operation, watch it, fetch its recognition, and erase that."""

import asyncio
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any
from urllib.parse import quote

import aiohttp
from pydantic import ValidationError

from earmark_contracts.results import Failure
from earmark_core.settings import Settings, required
from earmark_kickoff.providers.blame import blaming_the_request
from earmark_kickoff.providers.calling import Answer, Upload, call
from earmark_kickoff.providers.interface import (
    Accepted,
    BadAccount,
    BadAudio,
    Job,
    Profile,
    ProviderError,
    Refusal,
    Unavailable,
    UnknownOutcome,
)
from earmark_kickoff.providers.speechkit.messages import Operation, status_in, updates
from earmark_kickoff.providers.speechkit.request import BeyondLimits, Request
from earmark_kickoff.providers.speechkit.result import to_result
from earmark_kickoff.providers.speechkit.ticket import Ticket

NAME = "speechkit"
# Eight jobs, each polled every two seconds at first, stay within the quota of five polls a second.
PROFILE = Profile(
    concurrency=8,
    features=("diarize", "multichannel"),
    formats=("ogg/opus",),
    wants_mono=True,
    polled=True,
    webhooks=False,
)
_DEFERRED = replace(PROFILE, patience=timedelta(hours=24))
# The values of `google.rpc.Code`.
_CODES = dict(
    enumerate(
        """
        cancelled unknown invalid_argument deadline_exceeded not_found already_exists
        permission_denied resource_exhausted failed_precondition aborted out_of_range
        unimplemented internal unavailable data_loss unauthenticated
        """.split(),  # noqa: SIM905
        start=1,
    )
)


@dataclass(frozen=True)
class SpeechKit:
    http: aiohttp.ClientSession
    base_url: str
    operations_url: str
    api_key: str = field(repr=False)
    model: str
    others: tuple[Profile, ...] = ()
    """Those of the other providers in use, which may serve a job that is beyond this one."""
    profile: Profile = PROFILE

    async def submit(self, job: Job) -> Accepted:
        try:
            request = await Request.of(job, job.options.model or self.model)
        except BeyondLimits as limit:
            raise self._declined(job, *limit.args) from None
        upload = Upload(request.chunks())
        answer = await self._call(
            "POST",
            f"{self.base_url}/stt/v3/recognizeFileAsync",
            {"Content-Type": "application/json", "Content-Length": str(request.size)},
            data=upload,
            upload=upload,
            seconds=job.timeout.total_seconds(),
        )
        if not answer.ok:
            error = self._error(answer)
            if isinstance(error, BadAudio):
                # The audio has been probed, so the likelier fault is a limit of SpeechKit's own.
                raise self._declined(job, error.cause.code, error.cause.message)
            raise blaming_the_request(error, answer.status, job.options, NAME)
        operation_id = _operation(answer).id
        ticket = Ticket(operation_id, request.voices, request.language)
        return Accepted(request_id=operation_id, job_id=str(ticket))

    async def poll(self, job_id: str) -> bytes | None:
        ticket = Ticket.parse(job_id)
        url = f"{self.operations_url}/operations/{quote(ticket.operation_id, safe='')}"
        if not (answer := await self._if_found("GET", url)):
            return None
        operation = _operation(answer)
        if error := operation.error:
            why = self._without_key(error.message) or _CODES.get(error.code, "no reason given")
            return Failure(message=f"{NAME} failed: {why}").encode()
        if not operation.done:
            return None
        answer = await self._recognition("GET", "getRecognition", ticket)
        return await asyncio.to_thread(_transcript, answer.body, ticket) if answer else None

    async def delete(self, job_id: str) -> None:
        await self._recognition("DELETE", "deleteRecognition", Ticket.parse(job_id))

    async def _recognition(self, method: str, verb: str, ticket: Ticket) -> Answer | None:
        url = f"{self.base_url}/stt/v3/{verb}"
        return await self._if_found(method, url, params={"operationId": ticket.operation_id})

    async def _if_found(self, method: str, url: str, **request: Any) -> Answer | None:
        answer = await self._call(method, url, {}, **request)
        if not answer.ok and answer.status != 404:
            raise self._error(answer)
        return answer if answer.ok else None

    async def _call(self, method: str, url: str, headers: dict[str, str], **request: Any) -> Answer:
        headers = {"Authorization": f"Api-Key {self.api_key}", **headers}
        return await call(self.http, NAME, method, url, headers=headers, **request)

    def _error(self, answer: Answer) -> ProviderError:
        status = status_in(answer.body)
        code = _CODES.get(status.code)
        error = answer.error(NAME, code, self._without_key(status.message))
        if code in ("cancelled", "unknown", "data_loss"):
            # The gateway lost its own call, which may have begun the operation.
            return UnknownOutcome(code, error.cause.message)
        if code == "failed_precondition":
            return BadAccount(code, error.cause.message)
        return error

    def _declined(self, job: Job, code: str, message: str) -> Refusal:
        """A plain refusal passes the job on, and does not count against the provider's health."""
        able = any(job.options.needs.issubset(other.features) for other in self.others)
        elsewhere = able and not job.options.provider
        return Refusal(code, message) if elsewhere else BadAudio(code, message)

    def _without_key(self, message: str) -> str:
        return message.replace(self.api_key, "…")


def speechkit(settings: Settings, http: aiohttp.ClientSession) -> SpeechKit:
    return SpeechKit(
        http,
        settings.speechkit_base_url.rstrip("/"),
        settings.speechkit_operations_url.rstrip("/"),
        required(settings.speechkit_api_key, "speechkit_api_key").get_secret_value(),
        settings.speechkit_model,
        profile=_DEFERRED if settings.speechkit_model.startswith("deferred") else PROFILE,
    )


def _operation(answer: Answer) -> Operation:
    try:
        return Operation.model_validate_json(answer.body)
    except ValidationError:
        message = f"{NAME} answered {answer.status} with something other than an operation."
        raise UnknownOutcome("unreadable_answer", message) from None


def _transcript(body: bytes, ticket: Ticket) -> bytes:
    try:
        return to_result(updates(body), ticket).encode()
    except (ValueError, RecursionError):
        # Half a transcript must not pass for the whole. The next poll fetches it again.
        message = f"{NAME}'s recognition was cut short, or is not one."
        raise Unavailable("unreadable_answer", message) from None
