"""The form of `POST /v1/speech-to-text`: read, checked, and its file put on disk."""

import json
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated, Any

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError
from pydantic import AliasChoices, BaseModel, BeforeValidator, Field
from pydantic_core import from_json

from earmark_engine.failures import Failure
from earmark_engine.intake import CHUNK_BYTES, save_audio
from earmark_engine.languages import whisper_code

_LARGEST_FIELDS_BYTES = 2**18
_LARGEST_METADATA_BYTES = 2**14
_MOST_PARTS = 1100
# ElevenLabs refuses these too. Whisper would take `<|en|>` for a command, and hear nothing.
_NOT_IN_KEYTERMS = "<>{}[]\\"


def _decoded_metadata(value: Any) -> Any:
    if isinstance(value, str) and len(value.encode()) > _LARGEST_METADATA_BYTES:
        raise ValueError("must be at most 16 KB")
    # The official SDK encodes it again where its caller has encoded it already.
    for _ in range(2):
        if isinstance(value, str):
            value = from_json(value, allow_inf_nan=False)
    return value


class Submission(BaseModel):
    """Like ElevenLabs, the engine ignores fields that it does not know."""

    model_id: str
    source_url: str | None = Field(
        default=None, validation_alias=AliasChoices("source_url", "cloud_storage_url")
    )
    language_code: str | None = None
    keyterms: list[str] = Field(default_factory=list, max_length=1000)
    diarize: bool = False
    num_speakers: int | None = Field(default=None, ge=1, le=32)
    use_multi_channel: bool = False
    webhook: bool = False
    webhook_metadata: Annotated[dict[str, Any] | None, BeforeValidator(_decoded_metadata)] = None

    @property
    def language(self) -> str | None:
        return whisper_code(self.language_code) if self.language_code else None


async def read_submission(request: web.Request, audio: Path) -> Submission:
    """Raises `ValidationError` for a malformed field, and `Failure` for what cannot be served."""
    try:
        fields = await _read_form(request, audio)
    except (ValueError, RuntimeError, AssertionError, HttpProcessingError) as error:
        raise Failure(400, "invalid_request", "The body is not a valid form in UTF-8.") from error
    given: dict[str, Any] = {name: value for name, value in fields if value}
    given["keyterms"] = [value for name, value in fields if name == "keyterms" and value.strip()]
    submission = Submission.model_validate(given)
    _check(submission, audio)
    return submission


def _check(submission: Submission, audio: Path) -> None:
    if audio.exists() == bool(submission.source_url):
        raise Failure(400, "invalid_request", "Send exactly one of file and source_url.")
    if submission.diarize or (submission.num_speakers or 1) > 1:
        message = "The local engine cannot tell speakers apart. Leave out diarize and num_speakers."
        raise Failure(400, "unsupported_feature", message)
    if submission.use_multi_channel:
        message = "The local engine cannot transcribe channels apart. Leave out use_multi_channel."
        raise Failure(400, "unsupported_feature", message)
    if set("".join(submission.keyterms)) & set(_NOT_IN_KEYTERMS):
        raise Failure(400, "invalid_keyword", f"A keyterm may hold none of {_NOT_IN_KEYTERMS}.")
    if submission.language_code and not submission.language:
        message = (
            f"Whisper does not know the language {json.dumps(submission.language_code[:20])}. "
            "Give a code such as en or eng, or none to have it detected."
        )
        raise Failure(400, "invalid_language_code", message)


async def _read_form(request: web.Request, audio: Path) -> list[tuple[str, str]]:
    if request.content_type == "application/x-www-form-urlencoded":
        return [(name, str(value)) for name, value in (await request.post()).items()]
    if request.content_type != "multipart/form-data":
        raise Failure(400, "invalid_request", "Send the request as multipart/form-data.")
    fields: list[tuple[str, str]] = []
    room = _LARGEST_FIELDS_BYTES
    async for part in await request.multipart():
        if not isinstance(part, BodyPartReader) or len(fields) > _MOST_PARTS:
            raise Failure(400, "invalid_request", "The form is nested, or has too many fields.")
        if part.name == "file":
            if audio.exists():
                raise Failure(400, "invalid_request", "Send one file in a request.")
            await save_audio(_chunks(part), audio)
            continue
        value = b""
        async for chunk in _chunks(part):
            value += chunk
            if (room := room - len(chunk)) < 0:
                raise Failure(400, "invalid_request", "The fields beside file are too large.")
        fields.append((part.name or "", value.decode()))
    return fields


async def _chunks(part: BodyPartReader) -> AsyncIterator[bytes]:
    while not part.at_eof():
        yield await part.read_chunk(CHUNK_BYTES)
