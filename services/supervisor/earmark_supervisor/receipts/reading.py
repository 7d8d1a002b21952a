"""What a receipt says. A webhook is parsed only after its signature holds."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from msgspec import Raw
from pydantic import ValidationError

from earmark_contracts import assemblyai, elevenlabs, results
from earmark_contracts.signature import why_rejected
from earmark_contracts.status import Cause
from earmark_core.postgres.text import storable
from earmark_core.records.receipts import LARGEST_BODY
from earmark_core.runtime.logs import without_url_secrets
from earmark_supervisor.receipts.parsing import parse

_LONGEST_ID = 256
_UUID = rb"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# The metadata may come as an object, or as a string in which its quotes are escaped.
_CLAIM = re.compile(elevenlabs.ATTEMPT_KEY.encode() + rb'[\\": ]{3,9}(%b)' % _UUID)


@dataclass(slots=True)
class Receipt:
    id: UUID
    source: str
    body: bytes
    signature: bytes | None
    content_encoding: str | None
    received_at: datetime
    traceparent: str | None
    attempt_id: UUID | None


@dataclass(frozen=True, slots=True)
class Dismissal:
    """A receipt that changes nothing."""

    verdict: Literal["rejected", "ignored", "malformed"]
    reason: str
    claimed_attempt_id: UUID | None = None
    """Not to be trusted. Such a body may hold a transcript, which must go with its recording."""


@dataclass(frozen=True, slots=True)
class Report:
    """A provider's word on one job, which can be trusted."""

    attempt_id: UUID | None
    request_id: str | None
    outcome: results.Result | Cause
    words: Raw | None = None
    """The result's words as JSON, where they were not parsed with it."""

    @property
    def provider_job_id(self) -> str | None:
        return None if isinstance(self.outcome, Cause) else _id(self.outcome.job_id)


@dataclass(frozen=True, slots=True)
class Notice:
    """A provider's word that a job has ended, which can be trusted. The result is to be fetched."""

    attempt_id: UUID
    request_id: str


Reading = Report | Notice | Dismissal


def read(
    receipt: Receipt, secrets: Sequence[str], assemblyai_secrets: Sequence[str] = ()
) -> Reading:
    if receipt.signature and receipt.signature.startswith(assemblyai.SCHEME):
        token = receipt.signature.removeprefix(assemblyai.SCHEME)
        return _from_assemblyai(receipt, token, assemblyai_secrets)
    reading = _read(receipt, secrets)
    if isinstance(reading, Dismissal) and (claim := _CLAIM.search(receipt.body)):
        return replace(reading, claimed_attempt_id=UUID(claim[1].decode()))
    return reading


def _read(receipt: Receipt, secrets: Sequence[str]) -> Report | Dismissal:
    if receipt.source == "webhook":
        arrived_at = receipt.received_at.timestamp()
        if reason := why_rejected(receipt.body, receipt.signature, secrets, arrived_at):
            return Dismissal("rejected", reason)
    return read_trusted(receipt)


def read_trusted(receipt: Receipt) -> Report | Dismissal:
    """For one whose signature holds, or held under a secret that may be gone by now."""
    try:
        payload, words = parse(_inflated(receipt), is_webhook=receipt.source == "webhook")
    except (ValueError, RecursionError, zlib.error):
        return Dismissal("malformed", "the body is not JSON")
    if not isinstance(payload, dict):
        return Dismissal("malformed", "the body is not a JSON object")
    try:
        return _report(receipt, payload, words)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(map(str, first["loc"])) or "the body"
        return Dismissal("malformed", storable(f"{place}: {first['msg']}", 200))


def _report(receipt: Receipt, payload: dict[str, Any], words: Raw | None) -> Report | Dismissal:
    type = payload.get("type")
    if receipt.source != "webhook" and type == results.RESULT:
        return Report(receipt.attempt_id, None, results.Result.model_validate(payload), words)
    if receipt.source != "webhook" and type == results.FAILURE:
        failure = results.Failure.model_validate(payload)
        return Report(receipt.attempt_id, None, _cause(failure.code, failure.message))
    return _from_elevenlabs(receipt, payload, words)


def _from_elevenlabs(
    receipt: Receipt, payload: dict[str, Any], words: Raw | None
) -> Report | Dismissal:
    """Its answers are stored as they came, and so are mapped here. Any provider may use them."""
    type = payload.get("type")
    if type == elevenlabs.FAILURE:
        failure = elevenlabs.FailureWebhook.model_validate(payload)
        cause = _cause("provider_error", failure.error_message or "The provider failed.")
        return Report(receipt.attempt_id or failure.attempt_id, _id(failure.request_id), cause)
    if receipt.source != "webhook":
        result = elevenlabs.Result.model_validate(payload).neutral()
        return Report(receipt.attempt_id, None, result, words)
    if type == elevenlabs.TRANSCRIPTION:
        data = elevenlabs.TranscriptionWebhook.model_validate(payload).data
        return Report(data.attempt_id, _id(data.request_id), data.transcription.neutral(), words)
    return Dismissal("ignored", storable(f"its type is {type}", 100))


def _from_assemblyai(receipt: Receipt, token: bytes, secrets: Sequence[str]) -> Notice | Dismissal:
    try:
        attempt_id = assemblyai.attempt_of(token, secrets)
    except ValueError as reason:
        return Dismissal("rejected", str(reason))
    try:
        webhook = assemblyai.Webhook.model_validate_json(_inflated(receipt))
    except (ValueError, zlib.error):
        return Dismissal("malformed", "the body is not JSON with a transcript_id and a status")
    return Notice(attempt_id, storable(webhook.transcript_id, _LONGEST_ID))


def _cause(code: str, message: str) -> Cause:
    return Cause(code=storable(code, 100), message=without_url_secrets(storable(message)))


def _inflated(receipt: Receipt) -> bytes:
    if (receipt.content_encoding or "").lower() not in ("gzip", "deflate"):
        return receipt.body
    with_either_header = zlib.MAX_WBITS | 32
    return zlib.decompressobj(with_either_header).decompress(receipt.body, LARGEST_BODY)


def _id(given: str | None) -> str | None:
    return storable(given, _LONGEST_ID) if given else None
